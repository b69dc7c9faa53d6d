"""Reading an ECG from a PDF.

`digitize` takes the traces. This adds the patient and the time, where the page states them unambiguously,
and the history of a page that TrueLead printed.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from datetime import datetime
from functools import lru_cache, partial
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

from truelead.digitize import columns, legacy, wearables
from truelead.digitize.assembly import assemble_recording
from truelead.digitize.lead_assignment import PrintedEcg, find_ecgs, read_vector_page
from truelead.digitize.page import UNREADABLE, Answers, Page, Phrase, UnsettledError
from truelead.ecg.einthoven import inverted_limb_lead, limb_leads_agree
from truelead.ecg.errors import NotAnEcgError, ReadError
from truelead.ecg.leads import join_words
from truelead.ecg.marks import Doubt
from truelead.ecg.provenance import Step
from truelead.ecg.recording import Recording
from truelead.formats import image, legacy_pdf, own_pages
from truelead.formats.common import fields
from truelead.formats.common.labelled_text import (
    is_label,
    labelled_details,
    labelled_values,
    split_labelled_fields,
)
from truelead.formats.common.read_options import (
    MissingOptionError,
    ReadOptions,
    UncountedEcgsError,
    select_record,
)
from truelead.formats.legacy import is_replaying

if TYPE_CHECKING:
    from truelead.digitize.vector.document import Pages

_VALUE_GAP = 22.0  # mm from a label to its value
_ANOTHER_TIME = re.compile(
    r"(?i)print|druck|impr|confirm|compar|edit|sign|order|review|export|birth|geb|打印"
)
_NEXT_LABEL = re.compile(r"(?<![: ]) {2,}(?=[^\W\d](?:(?!  )[^:]){0,19}:)")
_CLOCK = re.compile(r"\d\d?:\d\d")


def identify_patient(page: Page) -> tuple[str, str]:
    """Return the ID and name of the page's patient."""
    person = heading_details([page])["patient"]
    return person.id, person.name


def heading_details(pages: Sequence[Page]) -> dict[str, Any]:
    """Return the patient and the time that the pages state, as keywords for Recording."""
    if own_pages.is_ours(pages[0]):
        return own_pages.details(pages[0]) if own_pages.is_our_export(pages[0]) else {}
    found = labelled_details(_legible_lines(pages), printed=True)
    times = {when for page in pages for when in _times_of_day(page)}
    return found | {"recorded_at": found["recorded_at"] or (times.pop() if len(times) == 1 else None)}


def _heading_warnings(pages: Sequence[Page]) -> tuple[str, ...]:
    if own_pages.is_ours(pages[0]) or len(labelled_values(_legible_lines(pages), printed=True)["id"]) < 2:
        return ()
    return ("The page shows more than one patient ID, so none is taken.",)


def _legible_lines(pages: Sequence[Page]) -> list[str]:
    return [line for page in pages for line in _labelled_lines(page) if UNREADABLE not in line]


def _labelled_lines(page: Page) -> Iterator[str]:
    """Yield each label with its value, whether they are one phrase or stand side by side."""
    for phrase in page.phrases:
        if is_label(phrase.text):
            beside = [
                other
                for other in page.phrases
                if abs(other.y - phrase.y) < 0.4 * phrase.height
                and 0 <= other.left - phrase.right < _VALUE_GAP
            ]
            value = min(beside, key=lambda other: other.left).text if beside else ""
            if not (is_label(value) or re.search(r"[^\W\d]:", value)):
                yield f"{phrase.text.rstrip(':')}: {value}"
        else:
            for part in _NEXT_LABEL.split(phrase.text):
                yield from split_labelled_fields(part)


def _times_of_day(page: Page) -> Iterator[datetime | None]:
    """Yield the dates with a time beside or beneath them. A date of birth has none."""

    def follows(clock: Phrase, day: Phrase) -> bool:
        beneath = 0 < day.y - clock.y < 1.8 * day.height and abs(clock.left - day.left) < 4
        return beneath or (abs(day.y - clock.y) < 1 and 0 < clock.left - day.right < 8)

    for phrase in (phrase for phrase in page.phrases if fields.DATE.search(phrase.text)):
        before = [
            other.text
            for other in page.phrases
            if abs(other.y - phrase.y) < 1 and 0 < phrase.left - other.right < 10
        ]
        if UNREADABLE not in phrase.text and not _ANOTHER_TIME.search(" ".join([*before, phrase.text])):
            clocks = [
                other.text for other in page.phrases if _CLOCK.match(other.text) and follows(other, phrase)
            ]
            if _CLOCK.search(typed := " ".join([phrase.text, *clocks])):
                yield fields.parse_typed_date(typed)


def recognise(head: bytes) -> bool:
    return b"%PDF-" in head[:1024]


def read(path: Path, options: ReadOptions) -> Recording:
    from truelead.digitize.vector.document import MAX_BYTES  # its library is slow to import

    if path.stat().st_size > MAX_BYTES:
        raise ReadError(f"the file is larger than the limit of {MAX_BYTES >> 20} MB for a PDF")
    return read_document(path.read_bytes(), path.name, options)


def read_document(raw: bytes, name: str, options: ReadOptions) -> Recording:
    from truelead.digitize.vector.document import read_pages

    def has_later_ecg(pages: "Pages") -> bool:
        """Return True if a whole ECG follows the wanted one, which is then complete and one of several."""
        if is_replaying() and len(pages) < 3:  # release 0.3.0 read a document of two pages differently
            return False
        return any(ecg.is_whole for ecg in _find_in(pages, options.layout)[0][options.record or 1 :])

    may_stop = options.record or options.stops_at_second
    pages = read_pages(
        raw, options.progress, replay_legacy=is_replaying(), suffices=has_later_ecg if may_stop else None
    )
    if options.record is None and pages and len(pages) < pages[0].total:
        raise UncountedEcgsError
    found, repeats = _find_in(pages, options.layout)
    if not any(ecg.is_whole and not ecg.is_guessed for ecg in found):
        _refuse_wearable(found, " ".join(page.text for page in pages))
    if not found and (scans := [page.number for page in pages if page.is_picture]):
        return image.read_pages(raw, scans, name, options)
    if not found and b"%%EOF" not in raw[-2048:]:
        raise ReadError("the file is a truncated or damaged PDF")
    if not found:
        raise NotAnEcgError("the file is a PDF with no ECG in it")
    recording = select_record(found, options, lambda printed: _recording(printed, raw, name, options))
    if not is_replaying():
        return recording
    numbers = {page.number for page in found[(recording.record or 1) - 1].pages}
    find = partial(_ecgs, layout=options.layout)
    drawn = [page.page for page in pages if page.page]
    recording = legacy_pdf.with_record_number(recording, numbers, drawn, repeats, find)
    old_pages = [page.legacy_page for page in pages if page.legacy_page]
    return legacy_pdf.with_misread_signal(recording, numbers, old_pages, find, _answers(options), raw)


@lru_cache(1)  # a scan asks for each record of a document in turn
def _find_in(pages: "Pages", layout: str | None) -> tuple[list[PrintedEcg], int]:
    """Return the ECGs on these pages, and the number of our evidence pages, which only repeat one."""
    drawn = [page.page for page in pages if page.page]
    texts = {page.number: page.own_text for page in pages if page.own_text}
    for page in drawn:
        page.continued = own_pages.continuations(page, texts)
    repeats = {page.number for previous, page in pairwise(drawn) if own_pages.is_evidence_for(page, previous)}
    return _ecgs([page for page in drawn if page.number not in repeats], layout), len(repeats)


def _ecgs(pages: list[Page], layout: str | None, *, former: bool = False) -> list[PrintedEcg]:
    rules = [legacy.column_edges] if former else columns.EXACT_RULES
    read_page = partial(read_vector_page, given=layout, rules=rules)
    found = find_ecgs(list(map(own_pages.with_report_apart, pages)), read_page, identify_patient)
    return [ecg for ecg in found if ecg.panels or layout or _may_be_ecg(ecg.pages[0])]


def _refuse_wearable(found: list[PrintedEcg], text: str) -> None:
    """Refuse a wearable's report before the user is asked anything, such as which page to read."""
    if found and all(ecg.too_few for ecg in found):
        raise ReadError(found[0].too_few)
    wearables.refuse_by_maker(text)


def _answers(options: ReadOptions) -> Answers:
    return Answers(options.layout, options.speed, options.gain)


def _may_be_ecg(page: Page) -> bool:
    """Return True if the page's lines may be an ECG and not a chart."""
    text = " ".join(phrase.text for phrase in page.phrases)
    return bool(
        page.pulses or page.grid or len(page.traces) >= 12 or re.search(r"mm ?/ ?(s|mV)|\bE[CK]G\b", text)
    )


def _recording(printed: PrintedEcg, raw: bytes, name: str, options: ReadOptions) -> Recording:
    is_ours = own_pages.is_ours(printed.pages[0])
    try:
        recording = assemble_recording(printed, _answers(options), raw, realign=not is_ours)
    except UnsettledError as error:
        asked = {key: value for key, value in asdict(error.suggestion).items() if value}
        hints = [
            f"--{key} (perhaps {value if key == 'layout' else f'{value:g}'})" for key, value in asked.items()
        ]
        message = f"{error}; give {join_words(hints)}"
        usual = ReadOptions(record=options.record, speed=25, gain=10)  # for the preview of a layout
        raise MissingOptionError(
            message,
            ReadOptions(**asked),
            lambda given: read_document(
                raw, name, replace(usual, **{k: v for k, v in vars(given).items() if v})
            ),
        ) from error
    page = printed.pages[0]
    history = own_pages.history(page)
    if not any(step.action == "traced" for step in history):
        history += (Step("traced", "", name, time=""),)
    if _limb_leads_are_misread(recording):
        doubts = (Doubt.LIMB_LEADS_INCONSISTENT,)
        history = tuple(
            replace(step, doubts=step.doubts or doubts) if step.action == "traced" else step
            for step in history
        )
    details = heading_details(printed.pages)
    warnings = recording.warnings + own_pages.warnings(page) + _heading_warnings(printed.pages)
    warnings += details.pop("warnings", ())
    return replace(recording, history=history + recording.history, warnings=warnings, **details)


def _limb_leads_are_misread(recording: Recording) -> bool:
    """Return True if Einthoven's law fails, unless one inverted lead explains it, which detection reports."""
    return not (limb_leads_agree(recording.signals) or inverted_limb_lead(recording.signals))
