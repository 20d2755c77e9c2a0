import os

from myotick.client import Control
from tests.waiting import until


def test_settings_take_effect_and_a_refusal_is_only_a_warning(start_daemon, tmp_path):
    cpu = max(os.sched_getaffinity(0))
    for cpus, warned in ((cpu, False), (4000, True)):
        (tmp_path / "rig.toml").write_text(f"[realtime]\ncpus = [{cpus}]\npriority = 3\nlock_memory = true")
        daemon = start_daemon("--config", tmp_path / "rig.toml", "--source", "sim:arm")
        with Control(daemon.control, timeout_s=20) as control:
            until(lambda: control.request("status")["ticks"])
        log, pid = daemon.log.read_text(), daemon.process.pid
        assert ("CPU affinity was refused" in log) == warned
        assert warned or os.sched_getaffinity(pid) == {cpu}
        assert (os.sched_getparam(pid).sched_priority == 3) != ("Real-time priority was refused" in log)
