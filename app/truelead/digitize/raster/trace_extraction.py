"""Extract each row's trace from the segmented ink: find its baseline, then follow it across the page.

The trace is the least-cost path through the ink, which rows share only where they must. `complete_peaks`
mends the peaks at which that path turned back too early, as it does where a stroke is faint or slanted.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from truelead.digitize.raster.segmentation import ACROSS, DOWN, Ink
from truelead.ecg.arrays import Floats, Ints
from truelead.ecg.segments import runs

_BESIDE = 6  # pixels to each side of a path within which ink belongs to it
_BEYOND = 2  # the same, above and below
_MIN_INK = 0.3  # with less, sound scans of training rows show ever more false tips
_MIN_LENGTH = 2  # pixels
_MIN_LOST = 3 * DOWN
_MAX_MENDED = 0.6  # of a peak's height
_MAX_WIDTH = 3 * ACROSS
_TOUCHING = 2 * DOWN
_PEN_RADIUS = 1.5  # pixels


class Tip(NamedTuple):
    """A peak that the least-cost path fell short of, in millimetres of the flattened page, y down."""

    row: int
    x: float
    y: float  # that the ink reaches
    lost: float  # the share of the peak's height that is still missing


def complete_peaks(ink: Ink, rows: Floats, levels: Floats) -> tuple[Tip, ...]:
    """Extend the peaks of `rows`, in place, along upright strokes that no row followed. Return their tips."""
    known = ~np.isnan(rows)
    tops = ndimage.minimum_filter1d(np.where(known, rows, np.inf), 2 * _BESIDE + 1)
    bottoms = ndimage.maximum_filter1d(np.where(known, rows, -np.inf), 2 * _BESIDE + 1)
    y, x = np.nonzero(np.maximum(ink.rising, ink.falling) > _MIN_INK)
    followed = ((y > tops[:, x] - _BEYOND) & (y < bottoms[:, x] + _BEYOND)).any(axis=0)
    left_over = np.zeros(ink.sample.shape, bool)
    left_over[y[~followed], x[~followed]] = True
    tips = []
    for down, across in ndimage.find_objects(ndimage.label(left_over, np.ones((3, 3)))[0]):
        if down.stop - down.start < _MIN_LENGTH or across.stop - across.start > _MAX_WIDTH:
            continue
        middle = (across.start + across.stop) // 2
        reaching = []
        for ends, near, far in ((tops, down.stop, down.start), (bottoms, down.start, down.stop)):
            row = int(np.argmin(np.abs(ends[:, middle] - near)))
            traced, whole = (abs(end - levels[row, middle]) for end in (ends[row, middle], far))
            if abs(ends[row, middle] - near) < _TOUCHING and traced < whole:
                reaching.append((row, float(far)))
        for row, far in reaching:
            if len(reaching) == 2:  # a peak from each side; they meet somewhere between
                far = (down.start + down.stop) / 2
            lost = _extend_peak(rows[row], middle, far, levels[row, middle])
            is_clear = len(reaching) == 1 and down.stop - down.start >= _MIN_LOST
            tips.append(Tip(row, middle / ACROSS, far / DOWN, lost * is_clear))
    return tuple(tips)


def _extend_peak(row: Floats, column: int, tip: float, level: float) -> float:
    """Stretch the top of the peak near `column` to `tip`, unless too much is lost. Return the share lost."""
    wave = row[max(0, column - _BESIDE) : column + _BESIDE + 1]
    sign = np.sign(tip - level)
    heights = np.nan_to_num(sign * (wave - level)).clip(0)
    whole = abs(tip - level) - _PEN_RADIUS
    lost = 1 - heights.max() / max(whole, 1)
    if lost > _MAX_MENDED:
        return float(lost)
    if lost > 0:
        wave += sign * (whole - heights.max()) * (heights / heights.max()) ** 4
    return 0.0


_BLOCK = 20 * ACROSS
_MIN_APART = 8 * DOWN
_REACH = 48 * DOWN
_MIN_MASS = 0.4
_MIN_BLOCKS = 4
_RULED = DOWN
_CLOSE_DENSITY = 0.15 / DOWN  # half of what a level trace gives
_BLANK = 0.3  # weight of the negative log probability of ink, in the cost of passing a pixel
_REWARD = 0.4  # subtracted from that cost
_STAYING = 0.5  # the same weight, in the cost of being at a pixel
_SHARED_REWARD = 0.1  # the share that is left of the reward for a stroke that another row took
_SHARED_COST = 0.7  # added to the cost of being on another row
_AROUND = 4 * ACROSS  # columns on each side of shared ink that are followed again
_STRAY_COST = 1.6  # what it costs to be on the next row's baseline, for each column
_NEAR = 3  # pixels
_FLAT_REACH = 7 * DOWN  # pixels
_MIN_SUPPORT = 0.2
_MAX_BRIDGED_GAP = ACROSS
_ISOLATED = 5 * ACROSS


def find_baselines(ink: Ink) -> Floats:
    """Return (row, column) baselines in pixels from the top. A trace is mostly near its baseline."""
    height, width = ink.sample.shape
    count = width // _BLOCK
    peaks_by_x = {}
    if count < _MIN_BLOCKS:
        return np.empty((0, width))
    profiles = ink.sample[:, : count * _BLOCK].reshape(height, count, _BLOCK).mean(axis=2) / 2
    density = ndimage.gaussian_filter1d(profiles, 1.5 * DOWN, axis=0)
    mass = ndimage.uniform_filter1d(profiles, 10 * DOWN, axis=0) * 10 * DOWN
    peaks = (density == ndimage.maximum_filter1d(density, 2 * _MIN_APART, axis=0)) & (mass > _MIN_MASS)
    # A frame's line passes for a flat lead, but lies outside the others.
    ruled = ndimage.uniform_filter1d(profiles, _RULED, axis=0) * _RULED > 0.96 * mass
    for block in range(count):
        candidates = np.flatnonzero(peaks[:, block])
        framing = ruled[candidates, block] & (
            (candidates == candidates[:1]) | (candidates == candidates[-1:])
        )
        peaks_by_x[(block + 0.5) * _BLOCK] = candidates[~framing]
    tally = np.bincount([len(ys) for ys in peaks_by_x.values()], minlength=2)
    rows = 1 + int(np.argmax(tally[1:] * (1 + 0.02 * np.arange(1, len(tally)))))
    if rows < 3 and tally[3:].max(initial=0) >= _MIN_BLOCKS - 1:  # averaged beats, far apart, above a strip
        rows = 3 + int(np.argmax(tally[3:]))
    if tally[rows] < _MIN_BLOCKS - 1:
        return np.empty((0, width))
    # On a thermal strip each column has its own baselines, and two of them may come close.
    finer = ndimage.gaussian_filter1d(profiles, 1.0 * DOWN, axis=0)
    close = (finer == ndimage.maximum_filter1d(finer, _MIN_APART, axis=0)) & (finer > _CLOSE_DENSITY)
    for block, x in enumerate(peaks_by_x):
        if len(peaks_by_x[x]) < rows == np.count_nonzero(close[:, block]):
            peaks_by_x[x] = np.flatnonzero(close[:, block])
    centres, levels = zip(*((x, ys) for x, ys in peaks_by_x.items() if len(ys) == rows), strict=True)
    steady = ndimage.median_filter(np.array(levels), (3, 1), mode="nearest")
    # At an end, a stamp that passes for a row can put others in their neighbours' places.
    for end, inner in ((0, 1), (-1, -2)) if rows > 1 else ():
        if np.abs(steady[end] - steady[inner]).max() > np.median(np.diff(steady[inner])) / 2:
            steady[end] = steady[inner]
    return np.array([np.interp(np.arange(width), centres, level) for level in steady.T])


def follow_traces(ink: Ink, levels: Floats, darkness: Floats) -> Floats:
    """Return (row, column) trace positions in pixels from the top; NaN where a trace is lost."""
    height = len(ink.sample)
    size = min(height, 2 * _REACH)
    tops = (np.median(levels, axis=1) - size / 2).clip(0, height - size).astype(int)

    def bands(plane: Floats) -> Floats:
        """Return the band around each row, as (column, row, pixel)."""
        return np.stack([plane[top : top + size].T for top in tops], axis=1)

    pitch = np.median(np.diff(levels, axis=0)) if len(levels) > 1 else _REACH
    distance = np.abs(
        np.arange(size, dtype=np.float32) - (levels.T - tops).astype(np.float32)[:, :, None]
    ) / np.float32(pitch)
    rising, falling = (
        -_BLANK * np.log(direction + 0.02) - _REWARD for direction in (ink.rising, ink.falling)
    )
    up, down = bands(rising), bands(falling)
    staying = np.minimum(up, down)
    staying *= _STAYING / _BLANK
    staying += _STRAY_COST * np.minimum(distance, 1.2, out=distance) ** 2
    paths = _viterbi(staying, up, down)
    _share_ink(paths, tops, staying, up, down)
    paths += tops[:, None]
    rows = _refine_subpixel(paths, ink.sample)
    _bridge_gaps(rows, paths, darkness)
    return _with_flat_leads(_separate_rows(rows, levels), levels, darkness)


def _share_ink(paths: Ints, tops: Ints, staying: Floats, up: Floats, down: Floats) -> None:
    """Find the paths again, in place, wherever two rows took the same stroke, now with little reward for it.

    The row that drew the stroke has no other way, but the other went out of its way for the reward.
    """
    now = (paths + tops[:, None]).T  # column, row
    following = np.vstack([now[1:], now[-1:]])
    low, high = np.minimum(now, following) - 1, np.maximum(now, following) + 1
    direction = np.sign(following - now)
    overlap = np.minimum(high[:, :, None], high[:, None]) - np.maximum(low[:, :, None], low[:, None])
    shares = (
        (overlap > 0) & (direction[:, :, None] * direction[:, None] >= 0) & ~np.eye(len(paths), dtype=bool)
    )
    if not (conflicts := shares.any(axis=(1, 2))).any():
        return
    columns = np.flatnonzero(ndimage.maximum_filter1d(conflicts, 2 * _AROUND + 1))
    staying, up, down = staying[columns], up[columns], down[columns]
    pixels = tops[:, None] + np.arange(staying.shape[2])  # row, pixel
    for other in range(len(paths)):
        taken = (pixels >= low[columns, other, None, None]) & (pixels <= high[columns, other, None, None])
        taken[:, other] = False
        staying += _SHARED_COST * taken
        for costs, sign in ((up, -1), (down, 1)):
            is_rewarded = taken & (costs < 0) & (direction[columns, other] != -sign)[:, None, None]
            costs[is_rewarded] *= _SHARED_REWARD
    inner = ndimage.maximum_filter1d(conflicts, _AROUND + 1)[columns]  # the ends join unrelated columns
    paths[:, columns[inner]] = _viterbi(staying, up, down)[:, inner]


def _bridge_gaps(rows: Floats, paths: Ints, darkness: Floats) -> None:
    """Fill, in place, each short gap in which the path runs along a line as dark as the rest of the trace.

    The network can take a broad, smooth wave for the ring of a pen.
    """
    around = (paths[:, :, None] + np.arange(-_NEAR, _NEAR + 1)).clip(0, len(darkness) - 1)
    profiles = darkness[around, np.arange(paths.shape[1])[:, None]]
    for row, pixels, profile in zip(rows, around, profiles, strict=True):
        darkest = profile.max(axis=1)
        for start, stop in runs(np.isnan(row)):
            is_short = start > 0 and stop < len(row) and stop - start < _BLOCK
            if is_short and np.quantile(darkest[start:stop], 0.05) > 0.7 * np.median(darkest[~np.isnan(row)]):
                weights = (profile[start:stop] - darkest[start:stop, None] / 2).clip(0) + 1e-6
                row[start:stop] = np.average(pixels[start:stop], axis=1, weights=weights) + 0.5


def _separate_rows(rows: Floats, levels: Floats) -> Floats:
    """Where two rows follow one trace for long, leave it to the row whose baseline is nearer."""
    for upper in range(len(rows) - 1):
        together = np.abs(rows[upper] - rows[upper + 1]) < _NEAR
        mostly = ndimage.uniform_filter1d(together.astype(float), _ISOLATED) > 0.5
        for start, stop in runs(mostly):
            if stop - start > 2 * _ISOLATED:
                distance = np.abs(levels[upper : upper + 2, start:stop] - rows[upper, start:stop])
                rows[upper + np.argmax(np.nanmedian(distance, axis=1)), start:stop] = np.nan
    return rows


def _with_flat_leads(rows: Floats, levels: Floats, darkness: Floats) -> Floats:
    """Fill each long gap that holds a single dark line: a flat lead looks like a ruled line."""
    traced = np.flatnonzero(np.mean(~np.isnan(rows), axis=0) >= 0.5)
    for row, level in zip(rows, levels, strict=True) if traced.size else ():
        for start, stop in traced[0] + runs(np.isnan(row[traced[0] : traced[-1]])):
            top = max(0, round(level[(start + stop) // 2]) - _FLAT_REACH)
            profile = np.median(darkness[top : top + 2 * _FLAT_REACH, start:stop], axis=1)
            line = int(np.argmax(profile))
            others = profile[np.abs(np.arange(len(profile)) - line) > _NEAR]
            if stop - start > _BLOCK and profile[line] > max(0.25, 2 * others.max(initial=0)):
                row[start:stop] = top + line + 0.5
    return rows


def _viterbi(staying: Floats, up: Floats, down: Floats) -> Ints:
    """Return the (row, column) paths of least cost. A stroke is rewarded only in its drawn direction."""
    up, down = np.cumsum(up, axis=2), np.cumsum(down, axis=2)
    costs = staying.copy()
    for column in range(len(costs) - 1):
        risen = np.minimum.accumulate((costs[column] + up[column])[:, ::-1], axis=1)[:, ::-1] - up[column]
        fallen = np.minimum.accumulate(costs[column] - down[column], axis=1) + down[column]
        costs[column + 1] += np.minimum(risen, fallen)
    paths = np.empty(costs.shape[:2], int)
    rows = np.arange(costs.shape[1])
    pixels = np.arange(costs.shape[2])
    paths[-1] = costs[-1].argmin(axis=1)
    for column in reversed(range(len(costs) - 1)):
        following = paths[column + 1]
        rises = up[column] - up[column, rows, following, None]
        falls = down[column, rows, following, None] - down[column]
        paths[column] = (costs[column] + np.where(pixels >= following[:, None], rises, falls)).argmin(axis=1)
    return paths.T


def _refine_subpixel(paths: Ints, sample: Floats) -> Floats:
    """Move each path to the centre of its ink, and blank the parts that have too little ink."""
    low = (ndimage.minimum_filter1d(paths, 3) - _NEAR).clip(min=0)
    high = (ndimage.maximum_filter1d(paths, 3) + _NEAR).clip(max=len(sample) - 1)
    columns = np.arange(paths.shape[1])
    sums = (
        np.cumsum(plane, axis=0, dtype=float) for plane in (sample, sample * np.arange(len(sample))[:, None])
    )
    mass, moment = (total[high, columns] - total[low, columns] for total in sums)
    traces: Floats = (moment + 0.02 * paths) / (mass + 0.02) + 0.5
    for trace, support in zip(traces, mass / 2 > _MIN_SUPPORT, strict=True):
        for start, stop in runs(~support):
            if stop - start > _MAX_BRIDGED_GAP or start == 0 or stop == len(trace):
                trace[start:stop] = np.nan
        for start, stop in runs(~np.isnan(trace)):
            if stop - start < 2 * ACROSS:
                trace[start:stop] = np.nan
        pieces = runs(~np.isnan(trace))
        for group in (
            np.split(pieces, 1 + np.flatnonzero(pieces[1:, 0] - pieces[:-1, 1] > _ISOLATED))
            if len(pieces)
            else ()
        ):
            if np.diff(group).sum() < 3 * _ISOLATED:  # a scrap of something else, such as the paper's edge
                trace[group[0, 0] : group[-1, 1]] = np.nan
    return traces
