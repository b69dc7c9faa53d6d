"""Which lead is where on a picture. No label is read: the limb identities tell the layout and the way up."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
from scipy import ndimage

from truelead.ecg.arrays import Floats
from truelead.ecg.layouts import LAYOUTS, lead_order
from truelead.ecg.leads import LEADS
from truelead.ecg.printout import turned
from truelead.ecg.stretches import runs
from truelead.printouts import timing
from truelead.printouts.page import Page, Pulse, Trace
from truelead.printouts.panels import Panel
from truelead.printouts.pictures.ink import ACROSS
from truelead.printouts.pictures.slant import slant_of
from truelead.printouts.pictures.tracing import Traced
from truelead.printouts.reading import CABRERA, LAYOUT_NAMES

HOLDS = 0.3  # a misfit of the limb identities under which a layout is believed
_WIDTH = 250.0  # mm; ten seconds, or five at 50 mm/s
_MARK = 0.9  # mm on each side of a column's edge, where marks and jumps are
_STEP = 0.05  # mm
_MOST_STRIPS = 3
_GAINS = (10.0, 5.0, 20.0)


@dataclass(frozen=True, eq=False)
class Sheet:
    """A traced picture as a Page, whose y points up."""

    number: int
    traced: Traced

    @cached_property
    def page(self) -> Page:
        traced, (width, height) = self.traced, self.traced.warp.size

        def shares(points: Floats) -> Floats:
            on_page = np.column_stack([points[:, 0] - self._lean(points[:, 1]), height - points[:, 1]])
            return turned(traced.warp.to_picture(on_page) / traced.size, 90 * traced.turn)

        traces = [trace for row in self.rows for trace in row]
        return Page(
            self.number,
            (width, height),
            traces,
            self._pulses(),
            grid=(1, 1),
            turn=90 * traced.turn,
            shares=shares,
        )

    @cached_property
    def rows(self) -> list[list[Trace]]:
        """Each run of a row, smoothly between its columns, which keeps the height of a thin peak."""
        rows = []
        for row in self.traced.warp.size[1] - self.traced.rows:
            x = (np.arange(len(row)) + 0.5) / ACROSS + self._lean(np.median(row[~np.isnan(row)]))
            rows.append([_smooth(x[a:b], row[a:b]) for a, b in runs(~np.isnan(row)) if b - a > 3])
        return rows

    def _lean(self, y: Any) -> Any:
        return self._slant * (y - self.traced.warp.size[1] / 2)

    @cached_property
    def _slant(self) -> float:
        return slant_of(self.traced.rows)

    def _pulses(self) -> list[Pulse]:
        """A cut-off pulse or a frame's corner would give a wrong gain, so an unusual height needs company."""
        found, (left, right) = [], self.extent
        levels = [row[0].level for row in self.rows if row] or [0]
        for x, y, width, *heights in self.traced.pulses:
            high, low = (next((each for each in _GAINS if abs(part / each - 1) < 0.1), 0) for part in heights)
            foot = self.traced.warp.size[1] - y - high / 2
            beside = not left + 5 < x < right - 5 or abs(x - (left + right) / 2) < 12
            if high and beside and min(levels) - 20 < foot < max(levels) + 10:
                found.append(Pulse(x - width / 2, width, foot, high, low if 0 < low < high else None))
        kinds = Counter((each.height, each.step) for each in found)
        return [each for each in found if each.height == _GAINS[0] or kinds[each.height, each.step] >= 3]

    @cached_property
    def extent(self) -> tuple[float, float]:
        """Of the rows. A pulse's foot can pass for a trace, so a usual width is measured from the far end."""
        ends = np.array([(row[0].left, row[-1].right) for row in self.rows if row] or [(0, 1)])
        left, right = np.median(ends, axis=0)
        if abs(np.ptp(ends) - _WIDTH) < 1 and right - left < _WIDTH - 3:  # most rows have lost an end
            left, right = ends.min(), ends.max()
        first_cut, last_cut = (self._at_the_pictures_edge(x) for x in (left, right))
        if _WIDTH - 25 < right - left < _WIDTH and first_cut != last_cut:
            return (left, left + _WIDTH) if last_cut else (right - _WIDTH, right)
        if abs(right - left - _WIDTH) > 3:
            return left, right
        pulses_last = self.traced.pulses and np.median([x for x, *_ in self.traced.pulses]) > right - 20
        start = _STEP * round((left if pulses_last else right - _WIDTH) / _STEP)
        return start, start + _WIDTH

    def _at_the_pictures_edge(self, x: float) -> bool:
        warp = self.traced.warp
        (pixel,) = warp.to_picture(np.array([[x, warp.size[1] / 2]]))
        return bool(min(*pixel, *(self.traced.size - pixel)) < 2 * warp.pixels_per_mm)

    def panels(self, names: Sequence[str], columns: int) -> list[Panel]:
        """`names` go down each column in turn. Further rows are rhythm strips."""
        count, found = len(names) // columns, []
        for number, row in enumerate(self.rows):
            own = names[number::count] if number < count else [""]
            edges = _STEP * np.rint(np.linspace(*self.extent, len(own) + 1) / _STEP)
            for column, name in enumerate(own):
                start, stop = (
                    edges[column] + _MARK * (column > 0),
                    edges[column + 1] - _MARK * (column < len(own) - 1),
                )
                if traces := [piece for trace in row if (piece := trace.between(start, stop))]:
                    found.append(Panel(self.page, name, traces, edges[column], column, len(own)))
        return found


def _smooth(x: Floats, y: Floats) -> Trace:
    """A cubic spline through evenly spaced points."""
    finer = np.arange(np.ceil(x[0] / _STEP), x[-1] / _STEP) * _STEP
    return Trace(
        np.column_stack([finer, ndimage.map_coordinates(y, [(finer - x[0]) * ACROSS], mode="nearest")])
    )


@dataclass(frozen=True, eq=False)
class Arrangement:
    layout: str
    sheets: Sequence[Sheet]
    panels: list[Panel]
    misfit: float  # of the limb identities, in the worst column


def arrangements(sheets: Sequence[Sheet], either_way_up: bool = True) -> Iterator[Arrangement]:
    """Every way of reading an ECG from the first sheets that their rows allow."""
    ways = [sheets[:2], [Sheet(each.number, each.traced.upside_down()) for each in sheets[:2]]]
    for way, name, pages in product(ways[: 1 + either_way_up], LAYOUT_NAMES, (1, 2)):
        columns, order = LAYOUTS[name.removesuffix(CABRERA)], lead_order(name.endswith(CABRERA))
        share, used = len(LEADS) // pages, way[:pages]
        if len(used) < pages or (pages > 1 and columns > 1):
            continue
        if all(0 <= len(each.rows) - share // columns <= _MOST_STRIPS * (pages == 1) for each in used):
            panels = [
                panel
                for number, each in enumerate(used)
                for panel in each.panels(order[number * share :][:share], columns)
            ]
            yield Arrangement(name, used, panels, misfit_of(panels))


def misfit_of(panels: Sequence[Panel]) -> float:
    limbs = [timing.sampled(each, 25, 10) for each in panels if each.name and each.name[0] != "V"]
    return max(timing.limb_misfits(limbs), default=1.0) if len(limbs) == 6 else 1.0


def likeliest(found: Sequence[Arrangement]) -> Arrangement:
    """Of those that hold, the one with most limb leads in a column, as chance can hardly make it hold."""
    holding = [each for each in found if each.misfit < HOLDS]
    if holding:
        return min(holding, key=lambda each: (LAYOUTS[each.layout.removesuffix(CABRERA)], each.misfit))
    return min(
        found,
        key=lambda each: (
            each.misfit + 0.15 * (each.layout.endswith(CABRERA) + each.sheets[0].traced.turn // 2)
        ),
    )
