"""What the text of a printed page says of its patient, its time and its history. Only what is unambiguous."""

import re
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

from truelead.ecg.history import Action, Step
from truelead.ecg.recording import Patient
from truelead.formats.common import fields
from truelead.formats.common.captions import is_label, labelled_details, one_by_one
from truelead.printouts.page import Page, Phrase

_VALUE_GAP = 22.0  # mm from a label to its value
_ANOTHER_TIME = re.compile(
    r"(?i)print|druck|impr|confirm|compar|edit|sign|order|review|export|birth|geb|打印"
)
_CLOCK = re.compile(r"\d\d?:\d\d")
_PLACEMENT = r"((?:R[AL]|L[AL]|V[1-6])(?:[-+](?:R[AL]|L[AL]|V[1-6]))+|none)"
_MARKS: dict[Action, str] = {
    "generated": "SYNTHETIC, not a patient()",
    "simulated": rf"SIMULATED {_PLACEMENT}?",
    "corrected": f"CORRECTED for {_PLACEMENT}",
    "traced": r"FROM A PRINTOUT(?:, DOUBTFUL \((?P<doubt>[^)]*)\))?",
    "averaged": "MEDIAN BEAT, not a strip()",
}
_OUR_HEADING = 12.0  # mm
_SOURCE_AND_TIME = r"(?: from ([^;]*?)| \(([^;]*?)\))? by TrueLead ([\w.]+)(?: at ([\d:+T-]+))?"
_TEACHING = "TEACHING: the wiring may be simulated"


def _text(page: Page) -> str:
    return "\n".join(phrase.text for phrase in page.phrases)


def _is_ours(page: Page) -> bool:
    return bool(re.search(r"mm/mV.*·\s*TrueLead \d", _text(page), re.S))


def is_our_export(page: Page) -> bool:
    return _is_ours(page) and _TEACHING not in _text(page)


def whose(page: Page) -> tuple[str, str]:
    person = details([page])["patient"]
    return person.id, person.name


def details(pages: Sequence[Page]) -> dict[str, Any]:
    """Keywords for Recording."""
    if _is_ours(pages[0]):
        return _our_details(pages[0]) if is_our_export(pages[0]) else {}
    found = labelled_details((line for page in pages for line in _labelled_lines(page)), printed=True)
    times = {when for page in pages for when in _times_of_day(page)}
    return found | {"recorded_at": found["recorded_at"] or (times.pop() if len(times) == 1 else None)}


def _labelled_lines(page: Page) -> Iterator[str]:
    """Each label with its value, whether they are one phrase or stand side by side."""
    for phrase in page.phrases:
        if is_label(phrase.text):
            beside = [
                each
                for each in page.phrases
                if abs(each.y - phrase.y) < 0.4 * phrase.height and 0 <= each.left - phrase.right < _VALUE_GAP
            ]
            value = min(beside, key=lambda each: each.left).text if beside else ""
            if not (is_label(value) or re.search(r"[^\W\d]:", value)):
                yield f"{phrase.text.rstrip(':')}: {value}"
        else:
            for part in re.split(r"(?<!:)  (?=[^:]{1,20}:)", phrase.text):
                yield from one_by_one(part)


def _times_of_day(page: Page) -> Iterator[datetime | None]:
    """Dates with a time beside or beneath them, which a date of birth has not."""

    def follows(clock: Phrase, day: Phrase) -> bool:
        beneath = 0 < day.y - clock.y < 1.8 * day.height and abs(clock.left - day.left) < 4
        return beneath or (abs(day.y - clock.y) < 1 and 0 < clock.left - day.right < 8)

    for phrase in page.phrases:
        before = [
            each.text
            for each in page.phrases
            if abs(each.y - phrase.y) < 1 and 0 < phrase.left - each.right < 10
        ]
        if fields.DATE.search(phrase.text) and not _ANOTHER_TIME.search(" ".join([*before, phrase.text])):
            clocks = [each.text for each in page.phrases if _CLOCK.match(each.text) and follows(each, phrase)]
            if _CLOCK.search(typed := " ".join([phrase.text, *clocks])):
                yield fields.typed_moment(typed)


def _our_details(page: Page) -> dict[str, Any]:
    """From the first two lines, unless they were too long to be printed whole."""
    person, source = (
        [] if "…" in each.text or "..." in each.text else each.text.split(" · ") for each in page.phrases[:2]
    )

    def part(pattern: str) -> str:
        return next((found[1] for each in person if (found := re.fullmatch(pattern, each))), "")

    unnamed = not person or re.match(r"ID |Patient not named|Synthetic example", person[0])
    times = (fields.timestamp(each) for each in source if re.fullmatch(r"\d{4}-\d\d-\d\d( \d\d:\d\d)?", each))
    born = fields.day(fields.timestamp(part("born (.*)")))
    return {
        "patient": Patient(
            part("ID (.*)"), "" if unnamed else person[0], born, fields.age(part(r"(\d+) y")), part("([FM])")
        ),
        "recorded_at": next(times, None),
    }


def history(page: Page) -> tuple[Step, ...]:
    """From the marks on the paper, which are never shortened; the line above them adds source and time."""
    if not _is_ours(page):
        return ()
    if not is_our_export(page):
        return (Step("simulated", "", time=""),)
    told = "\n".join(each.text for each in page.phrases if " by TrueLead " in each.text or "..." in each.text)
    marks = " ".join(each.text for each in page.phrases if each.y < page.phrases[0].y - _OUR_HEADING)
    steps = []
    for mark in re.finditer(
        "|".join(f"(?P<{action}>{pattern})" for action, pattern in _MARKS.items()), marks
    ):
        action = next(each for each in _MARKS if mark[each])
        more = re.search(re.escape(mark[0]) + _SOURCE_AND_TIME, told)
        placement = re.search(_PLACEMENT, mark[0][9:])
        source, version, time = (more[1] or more[2] or "", more[3], more[4] or "") if more else ("", "", "")
        steps.append(Step(action, placement[0] if placement else mark["doubt"] or "", source, version, time))
    return tuple(steps)


def warnings(page: Page) -> tuple[str, ...]:
    shown = re.search(r"Display filters: ([^·\n]*)", _text(page)) if _is_ours(page) else None
    return (f"The page was printed through display filters: {shown[1].strip()}.",) if shown else ()
