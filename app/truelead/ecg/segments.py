"""Leads that cover only a segment of the recording, as on a printout. They are NaN outside it."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from truelead.ecg.arrays import Flags, Floats, Ints
from truelead.ecg.leads import ALL_FROM_INDEPENDENT, LEADS, LIMB_LEADS

_MIN_PARTIAL = 6  # leads; a gap in I or II alone spreads to five
_MAX_COVERAGE = 0.8
_SAME_SECONDS = 0.1  # what a limb identity may leave unexplained, of the leads' size
_QRS_S = 0.06
_PEN = 0.008  # mV


def in_stretches(signals: Floats) -> bool:
    """Return True if the leads cover only part of the time by design, not through a faulty lead."""
    coverage = 1 - np.isnan(signals[:, :: 1 + signals.shape[1] // 200]).mean(axis=1)
    return bool(np.count_nonzero((coverage > 0) & (coverage < _MAX_COVERAGE)) >= _MIN_PARTIAL)


def runs(flags: Flags) -> Ints:
    """Return the start and stop of each run of true values, as (runs, 2)."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def span(samples: Floats) -> tuple[int, int]:
    """Return the index of the first known sample, and the index after the last."""
    known = np.flatnonzero(~np.isnan(samples))
    return (int(known[0]), int(known[-1]) + 1) if known.size else (0, 0)


def patterns(known: Flags) -> Iterator[tuple[Ints, Flags]]:
    """Yield each set of rows that are known together, with the columns in which exactly those are known."""
    codes = 2 ** np.arange(len(known)) @ known
    for code in np.flatnonzero(np.bincount(codes)):
        if code:
            yield np.flatnonzero(code >> np.arange(len(known)) & 1), codes == code


def _slopes(leads: Sequence[Floats], rate: float) -> Floats:
    """Return the leads' slopes over the time that all of them cover; zero in a gap."""
    rows = np.array([lead[: min(map(len, leads))] for lead in leads])
    lag = max(1, round(0.012 * rate))
    return np.nan_to_num(rows[:, lag:] - rows[:, :-lag])


def beat_likeness(one: Sequence[Floats], other: Sequence[Floats], rate: float) -> float | None:
    """Return the correlation of two groups' QRS timing, near 1 if simultaneous; None without a QRS."""
    slopes = _slopes([*one, *other], rate)
    window = np.hanning(max(3, round(2 * _QRS_S * rate)))
    if slopes.shape[1] <= len(window):
        return None
    bursts = [np.convolve((part**2).sum(axis=0), window, "same") for part in np.split(slopes, [len(one)])]
    if any(burst.max() <= 5 * np.median(burst) for burst in bursts):
        return None
    return float(np.corrcoef(bursts[0], bursts[1])[0, 1])


def same_seconds(one: Mapping[str, Floats], other: Mapping[str, Floats], rate: float) -> bool | None:
    """Return whether two groups of leads were recorded together, or None if their signals do not tell.

    Their QRS complexes must coincide, and limb leads from both must obey the limb lead identities.
    """
    limbs = {name: lead for name, lead in {**one, **other}.items() if name in LIMB_LEADS}
    if len(limbs) >= 3 and not (set(limbs) <= set(one) or set(limbs) <= set(other)):
        rows = np.array([lead[: min(map(len, limbs.values()))] for lead in limbs.values()])
        rows = rows[:, ~np.isnan(rows).any(axis=0)]
        return bool(rows.size) and limb_misfit(rows, list(map(LEADS.index, limbs))) < _SAME_SECONDS
    similarity = beat_likeness(list(one.values()), list(other.values()), rate)
    return None if similarity is None or 0.5 < similarity < 0.75 else similarity > 0.5


def limb_misfit(rows: Floats, leads: list[int] | Ints) -> float:
    """Return the residual of simultaneous limb leads from a planar model, relative to their size."""
    model = ALL_FROM_INDEPENDENT[leads, :2]
    error = rows - model @ np.linalg.pinv(model) @ rows
    return float(error.std(axis=1).max() / (np.sqrt(rows.var(axis=1).mean()) + 1e-9))


def traced_limb_misfit(rows: Floats, leads: list[int] | Ints, window: int) -> float:
    """Return `limb_misfit` without what a pen cannot show: hum, over `window` samples, and its own width."""
    sums = np.cumsum(rows, axis=1)
    rows = (sums[:, window:] - sums[:, :-window]) / window if rows.shape[1] > 2 * window else rows
    size = np.sqrt(rows.var(axis=1).mean()) + 1e-9
    return float(np.sqrt(max(0, limb_misfit(rows, leads) ** 2 - (_PEN / size) ** 2)))
