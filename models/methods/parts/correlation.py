"""How well signals track the joints."""

import numpy as np

from myotick.models.methods.parts.scale import Floats


def correlations(columns: Floats, targets: Floats) -> Floats:
    """The size of Pearson's r, (columns, joints). It is 0 for a column that never changes."""
    left, right = (values - values.mean(axis=0, dtype=np.float64) for values in (columns, targets))
    norms = np.outer(np.linalg.norm(left, axis=0), np.linalg.norm(right, axis=0))
    return np.abs(left.T @ right) / np.maximum(norms, np.finfo(float).tiny)
