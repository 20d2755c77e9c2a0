"""Wait for something to happen, however slow the machine."""

import time


def until(predicate, timeout_s=20):
    """Return the predicate's first true result."""
    deadline_s = time.monotonic() + timeout_s
    while not (result := predicate()):
        assert time.monotonic() < deadline_s, f"still not so after {timeout_s} s"
        time.sleep(0.02)
    return result


def messages(subscriber, topic="pose", timeout_s=20):
    """Every message of one topic, in order. Fails when the time is up."""
    deadline_s, last = time.monotonic() + timeout_s, None
    while time.monotonic() < deadline_s:
        received = subscriber.receive(0.2)
        if received and received[0] == topic:
            yield (last := received[1])
    raise AssertionError(f"no such {topic} message within {timeout_s} s; the last was {last}")


def message(subscriber, predicate=lambda _message: True, topic="pose", timeout_s=20):
    """The next message of one topic that satisfies the predicate."""
    return next(filter(predicate, messages(subscriber, topic, timeout_s)))
