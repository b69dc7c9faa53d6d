"""Medians and quantiles of short arrays. numpy's own spend five times longer on checks than on sorting."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def quantile(values: NDArray[Any], share: float, axis: int = -1) -> Any:
    ordered = np.sort(values, axis=axis)
    position = share * (values.shape[axis] - 1)
    below = int(position)
    low, high = (ordered.take(rank, axis) for rank in (below, min(below + 1, values.shape[axis] - 1)))
    return low + (high - low) * (position - below)


def median(values: NDArray[Any], axis: int = -1) -> Any:
    return quantile(values, 0.5, axis)
