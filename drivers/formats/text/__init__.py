import gzip

import numpy as np

from myotick.drivers.formats.recording import Reading, Signal


def read(reading: Reading) -> list[Signal]:
    with (gzip.open if reading.path.suffix == ".gz" else open)(reading.path, "rt") as file:
        names = file.readline().strip().split(",")
        table = np.loadtxt(file, delimiter=",", ndmin=2)
    rate = float(round((len(table) - 1) / (table[-1, 0] - table[0, 0])))
    return [Signal(n, "", v, rate) for n, v in zip(names[1:], table.T[1:], strict=True)]
