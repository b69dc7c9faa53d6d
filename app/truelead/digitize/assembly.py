"""Assemble the named panels of a printed ECG into a Recording."""

from collections.abc import Sequence
from dataclasses import replace
from math import ceil
from typing import NamedTuple

import numpy as np

from truelead.digitize import column_alignment, rhythm_strips, time_axis
from truelead.digitize.lead_assignment import PrintedEcg
from truelead.digitize.page import Answers, Page, Phrase, UnsettledError
from truelead.digitize.page_scale import EcgScale
from truelead.digitize.panels import leads_of
from truelead.digitize.time_axis import RATE, PanelSignal, Starts
from truelead.ecg.arrays import Floats
from truelead.ecg.digests import signal_digest
from truelead.ecg.errors import ReadError
from truelead.ecg.leads import CHEST_LEADS, LEADS
from truelead.ecg.printout import Printout, TracedPage
from truelead.ecg.provenance import Step
from truelead.ecg.recording import Recording, require_enough_leads

_AVERAGED = "The page shows one averaged beat in each lead, so rate and rhythm are not measured."
_SEPARATE_STRIP = (
    "The rhythm strip does not show the same beats as the columns, so it follows them from {:g} s."
)
_UNUSED_STRIP = "A rhythm strip, as it was traced, matches none of the leads, and is left out."


class _Segment(NamedTuple):
    """A panel's signal, and its place in the recording."""

    lead: str
    signal: PanelSignal
    start: int


def assemble_recording(
    printed: PrintedEcg, answers: Answers, document: bytes, *, realign: bool = False
) -> Recording:
    """Return the Recording of a printout, without a patient.

    With `realign`, columns and strips may be moved from the time that their position implies. For a vector
    page, raises UnsettledError with everything that the user must supply.
    """
    _require_named_leads(printed, answers)
    is_vector = printed.pages[0].is_vector
    scale = EcgScale(printed.panels, answers)
    if is_vector:
        scale.require_settled()
    leads, strips = time_axis.split_strips(_sample_panels(scale))
    require_enough_leads([lead.lead for lead in leads])
    leads = _with_avr_upright(leads)
    remarks = [printed.remark, *scale.remarks]
    separate: list[_Segment] = []
    if averaged := column_alignment.align_averaged_beats(leads) if realign else None:
        segments = [_Segment(lead.lead, lead, 0) for lead in averaged]
        remarks.append(_AVERAGED)
    else:
        starts = rhythm_strips.find_starts(leads, strips)
        starts = column_alignment.align_to_strip(leads, strips, starts) if realign else starts
        segments, unmatched = _with_strips(leads, strips, starts)
        separate = _place_separate(segments, [strip for strip in unmatched if realign or strip.panel.start])
        remarks += [_SEPARATE_STRIP.format(segment.start / RATE) for segment in separate[:1]]
        remarks += [_UNUSED_STRIP] if len(unmatched) > len(separate) and not is_vector else []
    used = segments + separate
    given = [segment.lead for segment in used]
    recording = Recording.completed(
        _signals(segments, separate),
        given,
        RATE,
        history=(Step("averaged", "", time=""),) if averaged else (),
        warnings=tuple(filter(None, remarks)),
        printout=Printout(
            document, tuple(_traced_page(page, used) for page in scale.pages), _describe(scale), not is_vector
        ),
    )
    if not (separate and is_vector):
        return recording
    # Up to release 0.4.0 such a strip was left out, and decisions were saved under that signal.
    former = Recording.completed(_signals(segments, []), given, RATE)
    return replace(recording, former_digests=(signal_digest(former.signals, RATE),))


def _require_named_leads(printed: PrintedEcg, answers: Answers) -> None:
    if printed.too_few:
        raise ReadError(printed.too_few)
    if not printed.panels:
        count = len(printed.pages[0].rows)
        if answers.layout:
            raise ReadError(f"the page's {count} rows of traces do not fit the layout {answers.layout}")
        raise UnsettledError("the lead labels cannot be read", Answers(layout=_likely_layout(count)))
    require_enough_leads(printed.leads)


def _likely_layout(rows: int) -> str:
    if rows >= 12:
        return "12x1"
    return "6x2" if rows >= 6 else "3x4"


def _sample_panels(scale: EcgScale) -> list[PanelSignal]:
    per_second = {page: scale.pages[page].per_second(speed.value) for page, speed in scale.speeds.items()}
    signals = (
        time_axis.sample_panel(
            panel, per_second[panel.page], scale.pages[panel.page].per_millivolt(gain.value)
        )
        for panel, gain in scale.gains.items()
    )
    return [signal for signal in signals if not np.isnan(signal.samples).all()]


def _with_strips(
    leads: Sequence[PanelSignal], strips: Sequence[PanelSignal], starts: Starts
) -> tuple[list[_Segment], list[PanelSignal]]:
    """Return the leads and then the strips that repeat one, and also the strips that do not."""
    segments = [_Segment(lead.lead, lead, starts[lead]) for lead in leads]
    in_columns = {lead: starts[lead] for lead in leads if lead.panel.start is None}
    matches = rhythm_strips.matching_strips(strips, in_columns)
    for match in matches:
        is_vector = match.strip.panel.page.is_vector
        strip = match.strip if is_vector else rhythm_strips.spliced(match, in_columns)
        segments.append(_Segment(match.lead.lead, strip, 0))
    return segments, [strip for strip in strips if all(strip is not match.strip for match in matches)]


def _place_separate(segments: Sequence[_Segment], strips: Sequence[PanelSignal]) -> list[_Segment]:
    """Place strips from another time after everything else, with a gap so that no RR interval spans both."""
    end = max(segment.start + len(segment.signal.samples) for segment in segments) / RATE
    start = round(RATE * ceil(2 * end + 0.4) / 2)
    longest = {segment.lead: segment.signal for segment in segments}
    placed = []
    for strip in strips:
        if lead := rhythm_strips.lead_of_separate_strip(strip, list(longest.values())):
            name = next(name for name, signal in longest.items() if signal is lead)
            placed.append(_Segment(name, strip, start))
            longest[name] = strip
    return placed


def _signals(segments: Sequence[_Segment], separate: Sequence[_Segment]) -> Floats:
    """Return the (12, samples) signals in mV. Of two `segments` of one lead, the later replaces the other."""
    length = max(start + len(signal.samples) for _, signal, start in (*segments, *separate))
    signals = np.full((len(LEADS), length), np.nan)
    for lead, signal, start in (*{segment.lead: segment for segment in segments}.values(), *separate):
        signals[LEADS.index(lead), start : start + len(signal.samples)] = signal.samples
    if any(segment.signal.panel.page.hidden for segment in segments):  # the page may be cropped
        known = np.flatnonzero(~np.isnan(signals).all(axis=0))
        signals = signals[:, known[0] : known[-1] + 1].copy()
    return signals


def _describe(scale: EcgScale) -> str:
    """Return the scale as text, such as "25 mm/s, 10 mm/mV, chest leads 5 mm/mV"."""
    gains: dict[bool, set[float]] = {False: set(), True: set()}
    for panel, gain in scale.gains.items():
        if leads_of([panel]):
            gains[panel.name in CHEST_LEADS].add(gain.value)
    limb, chest = ("/".join(f"{gain:.3g}" for gain in sorted(values)) for values in gains.values())
    text = f"{next(iter(scale.speeds.values())).value:g} mm/s, {limb} mm/mV"
    return text if chest == limb else f"{text}, chest leads {chest} mm/mV"


def _with_avr_upright(leads: list[PanelSignal]) -> list[PanelSignal]:
    """Invert aVR if only then the limb identities hold; a label easily loses the minus of Cabrera's −aVR."""
    flipped = [
        replace(lead, samples=-lead.samples, per_millivolt=-lead.per_millivolt)
        if lead.lead == "aVR"
        else lead
        for lead in leads
    ]
    as_labelled, as_flipped = (
        max(time_axis.limb_misfits(candidate), default=0) for candidate in (leads, flipped)
    )
    return flipped if as_flipped < time_axis.MAX_LIMB_MISFIT < as_labelled else leads


def _traced_page(page: Page, used: Sequence[_Segment]) -> TracedPage:
    """Return a page's traces and label positions as fractions of the page."""

    def shares(points: Floats) -> Floats:
        return np.array(
            page.shares(points) if page.shares else [0, 1] + points / page.size * [1, -1], np.float32
        )

    def end_of(label: Phrase) -> tuple[float, float]:
        ((x, y),) = shares(np.array([[label.right, label.y + label.height / 2]])).tolist()
        return x, y

    on_page = [segment for segment in used if segment.signal.panel.page is page]
    return TracedPage(
        page.number,
        page.turn,
        tuple((signal.panel.name or lead, shares(signal.on_page())) for lead, signal, _ in on_page),
        tuple(end_of(signal.panel.label) if signal.panel.label else None for _, signal, _ in on_page),
        starts=tuple(segment.start / RATE for segment in on_page),
    )
