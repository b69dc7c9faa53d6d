"""From the pages of a document to its ECGs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from truelead.ecg.arrays import Floats
from truelead.ecg.errors import ReadError
from truelead.ecg.layouts import INVERTED_AVR, LAYOUTS, lead_order
from truelead.ecg.leads import CHEST_LEADS, LEADS
from truelead.ecg.printout import Printout, ReadPage
from truelead.ecg.recording import Recording, enough_leads, require_enough_leads
from truelead.printouts import timing
from truelead.printouts.page import Answers, Page, UnsettledError
from truelead.printouts.panels import Panel, Row, by_labels, by_layout, rows_of
from truelead.printouts.scale import Scale

CABRERA = "-cabrera"
LAYOUT_NAMES = tuple(layout + order for order in ("", CABRERA) for layout in LAYOUTS)
_IDENTITIES_HOLD = 0.15


@dataclass(frozen=True, eq=False)
class Printed:
    """One ECG of a document."""

    pages: list[Page]
    panels: list[Panel]  # none if its leads could not be named
    remark: str = ""


def ecgs_on(pages: Sequence[Page], answers: Answers, whose: Callable[[Page], Sequence[str]]) -> list[Printed]:
    """Pages in a row make one ECG until a lead comes again, or `whose` gives another ID or name."""

    def same_patient(one: Page, other: Page) -> bool:
        return all(a == b for a, b in zip(whose(one), whose(other), strict=True) if a and b)

    found: list[Printed] = []
    rest = [(page, rows_of(page)) for page in pages]
    while rest:
        page, rows = rest[0]
        if panels := by_labels(page, rows):
            last = found[-1] if found else None
            if (
                last
                and last.panels
                and not _leads(last.panels) & _leads(panels)
                and same_patient(last.pages[0], page)
            ):
                found[-1] = Printed([*last.pages, page], [*last.panels, *panels])
            else:
                found.append(Printed([page], panels))
            rest = rest[1:]
        else:
            found.append(_by_layout(rest, answers))
            rest = rest[len(found[-1].pages) :]
    # A few rhythm strips or a chart beside a whole ECG are not another one.
    whole = [each for each in found if enough_leads(_leads(each.panels))]
    return [
        each
        for each in found
        if not whole or each in whole or len(_leads(each.panels)) >= 6 or _fills_a_page(each)
    ]


def _leads(panels: Sequence[Panel]) -> set[str]:
    return {"aVR" if panel.name == INVERTED_AVR else panel.name for panel in panels} & set(LEADS)


def _fills_a_page(printed: Printed) -> bool:
    return not printed.panels and len(printed.pages[0].traces) >= 6


def _by_layout(rest: list[tuple[Page, list[Row]]], answers: Answers) -> Printed:
    """The layout with most limb leads in a column under which the identities hold; or the user's."""
    fitting: list[tuple[str, Printed]] = []
    for name, height in product(LAYOUT_NAMES, (12, 6, 3)):
        columns, order = LAYOUTS[name.removesuffix(CABRERA)], lead_order(name.endswith(CABRERA))
        share = height * columns  # leads on a page
        pages = rest[: len(LEADS) // share]
        if (share != len(LEADS) and columns > 1) or len(pages) * share != len(LEADS):
            continue
        if all(height <= len(rows) <= height + 3 * (share == len(LEADS)) for _, rows in pages):
            panels = [
                panel
                for number, (page, rows) in enumerate(pages)
                for panel in by_layout(page, rows, order[number * share :][:share], columns)
            ]
            fitting.append((name, Printed([page for page, _ in pages], panels)))
    holding = []
    for name, printed in fitting:
        misfits = timing.limb_misfits([timing.sampled(panel, 25, 10) for panel in printed.panels])
        if misfits and max(misfits) < _IDENTITIES_HOLD:
            holding.append((LAYOUTS[name.removesuffix(CABRERA)], max(misfits), name, printed))
    if holding:
        *_, name, printed = min(holding, key=lambda each: each[:2])
        remark = f"No labels can be read. The limb leads fit {name}; V1 to V6 are taken in order."
        return replace(printed, remark=remark)
    given = (printed for name, printed in fitting if name == answers.layout)
    return next(given, Printed([rest[0][0]], []))


def recording_of(printed: Printed, answers: Answers, document: bytes) -> Recording:
    """With no patient and no history yet. Raises UnsettledError with all that must be asked."""
    if not printed.panels:
        count = len(rows_of(printed.pages[0]))
        if answers.layout:
            raise ReadError(f"its {count} rows of traces do not fit the layout {answers.layout}")
        likely = "12x1" if count >= 12 else "6x2" if count >= 6 else "3x4"
        raise UnsettledError("its leads have no labels that can be read", Answers(layout=likely))
    require_enough_leads(_leads(printed.panels))
    scales = {
        page: Scale(page, panels, answers)
        for page in printed.pages
        if _leads(panels := [each for each in printed.panels if each.page is page])
    }
    panels = [each for each in printed.panels if each.page in scales]
    _ask_what_is_open(scales, panels)
    everything = [
        timing.sampled(each, scales[each.page].per_second, scales[each.page].per_millivolt(each))
        for each in panels
    ]
    leads, strips = timing.split_strips(everything)
    signals, used = timing.on_time_axis(_with_avr_upright(leads), strips)
    scale = next(iter(scales.values()))
    gains = [
        sorted(
            {
                scales[each.panel.page].gain(each.panel)
                for each in leads
                if (each.lead in CHEST_LEADS) == chest
            }
        )
        for chest in (False, True)
    ]
    limb, chest = ("/".join(f"{gain:.3g}" for gain in each) for each in gains)
    reading = f"{scale.speed[0]:g} mm/s, {limb} mm/mV" + (
        f", chest leads {chest} mm/mV" if chest != limb else ""
    )
    pages = tuple(_read_page(page, used) for page in scales)
    return Recording.completed(
        signals,
        [lead for lead, _ in used],
        timing.RATE,
        warnings=tuple(filter(None, (printed.remark, scale.speed[1]))),
        printout=Printout(document, pages, reading),
    )


def _ask_what_is_open(scales: dict[Page, Scale], panels: list[Panel]) -> None:
    """Both questions at once."""
    errors = []
    for settle in (lambda each: scales[each.page].speed, lambda each: scales[each.page].gain(each)):
        try:
            list(map(settle, panels))
        except UnsettledError as error:
            errors.append(error)
    if errors:
        suggestion = Answers(speed=errors[0].suggestion.speed, gain=errors[-1].suggestion.gain)
        raise UnsettledError(", and ".join(map(str, errors)), suggestion)


def _with_avr_upright(leads: list[timing.Sampled]) -> list[timing.Sampled]:
    """The minus of Cabrera's −aVR is easily lost from a label; the limb identities notice."""
    flipped = [
        replace(each, samples=-each.samples, per_millivolt=-each.per_millivolt)
        if each.lead == "aVR"
        else each
        for each in leads
    ]
    as_labelled, otherwise = (max(timing.limb_misfits(each), default=0) for each in (leads, flipped))
    return flipped if otherwise < _IDENTITIES_HOLD < as_labelled else leads


def _read_page(page: Page, used: list[tuple[str, timing.Sampled]]) -> ReadPage:
    def shares(each: timing.Sampled) -> Floats:
        points = each.on_page()
        return np.array(
            page.shares(points) if page.shares else [0, 1] + points / page.size * [1, -1], np.float32
        )

    traces = ((each.panel.name or lead, shares(each)) for lead, each in used if each.panel.page is page)
    return ReadPage(page.number, page.turn, tuple(traces))
