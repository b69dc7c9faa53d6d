"""Finding a place for each lead's label that no trace crosses. All positions are in millimetres."""

from collections.abc import Sequence

import numpy as np

from truelead.ecg.arrays import Floats

_BIN = 0.5
_GAP = 0.6
# How far a label may move to the right, and how far down, in order of preference
_MOVES = ((12.0, 0.0), (12.0, -3.0), (12.0, 3.5), (30.0, 0.0), (30.0, -3.0), (30.0, 3.5), (30.0, -6.0))


class Clearance:
    """The highest and lowest point of every trace in each narrow column of a sheet."""

    def __init__(self, traces: Sequence[Floats]) -> None:
        """Each trace is (n, 2), in order of x."""
        bins = int(max((trace[-1, 0] for trace in traces), default=0) / _BIN) + 1
        self._tops = np.full((len(traces), bins), np.inf)
        self._bottoms = -self._tops
        for row, (x, y) in enumerate(trace.T for trace in traces):
            columns = np.arange(int(x[0] / _BIN), int(x[-1] / _BIN) + 1)
            starts = x.searchsorted(columns * _BIN).clip(max=len(x) - 1)
            edges = np.interp(np.append(columns, columns[-1] + 1) * _BIN, x, y)
            for extremes, pick in ((self._tops, np.minimum), (self._bottoms, np.maximum)):
                extremes[row, columns] = pick(pick.reduceat(y, starts), pick(edges[:-1], edges[1:]))

    def place(
        self, left: float, bottom: float, size: tuple[float, float], right: float
    ) -> tuple[float, float]:
        """Return a clear position near (`left`, `bottom`) for a label of this width and height.

        It ends before `right`. If there is none, return the wanted position.
        """
        width, height = size
        first = max(0, int((left - _GAP) / _BIN))
        needed = int((width + 2 * _GAP) / _BIN) + 2
        for reach, down in _MOVES:
            last = max(first + needed, int(min(left + reach + width, right) / _BIN))
            is_crossed = (self._tops[:, first:last] < bottom + down + _GAP) & (
                self._bottoms[:, first:last] > bottom + down - height - _GAP
            )
            start = 0
            for crossed in np.flatnonzero(is_crossed.any(axis=0)).tolist():
                if crossed >= start + needed:
                    break
                start = crossed + 1
            if first + start + needed <= last:
                return left + start * _BIN, bottom + down
        return left, bottom
