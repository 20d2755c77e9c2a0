"""The error for a device that another program has claimed."""


class InUse(OSError, ValueError):
    """A running daemon retries it, as it does any OSError. One that is starting gives up, as it does on a ValueError.

    If a second daemon waited, it could take the device from the first at the next replug.
    """
