"""Choosing a patient's other ECGs among what the PACS holds under the patient's ID."""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime, timedelta

from truelead.ecg.decision import Decision, parse_time
from truelead.ecg.duplicates import same_beats
from truelead.ecg.patient_matching import Detail, differences
from truelead.ecg.recording import Recording
from truelead.ecg.timestamps import time_between, times_differ

_SAME_VISIT = timedelta(days=1)  # a copy may bear the time of its order, or of another zone


def other_ecgs(
    found: Sequence[Recording],
    current: Recording,
    saved_decision: Callable[[Recording], Decision] = lambda recording: Decision(),
) -> list[Recording]:
    """Return one version of each other ECG, as the doctor last decided it, the oldest first.

    One whose name, sex or birth date differs is included, and then needs the doctor's word. One from another
    issuer is another patient's.
    """
    others = [
        ecg for ecg in found if _is_another(ecg, current) and Detail.ISSUER not in differences(ecg, current)
    ]
    standing = [ecg for ecg in others if not any(_supersedes(other, ecg) for other in found)]
    chosen = []
    while standing:
        latest = max(standing, key=lambda ecg: (_in_utc(ecg, current), _uid(ecg)))
        versions = [ecg for ecg in standing if is_version_of(ecg, latest)]
        standing = [ecg for ecg in standing if ecg not in versions]
        chosen.append(_decided_version(versions, others, current, saved_decision))
    return list(dict.fromkeys(reversed(chosen)))


def _is_another(ecg: Recording, current: Recording) -> bool:
    """Return True for a real ECG from another time that is no version of the current one."""
    if ecg.is_artificial or not times_differ(ecg.moment, current.moment):
        return False
    if _replaces(ecg, current) or _replaces(current, ecg) or _uid(ecg) == _uid(current) != "":
        return False
    between = time_between(ecg.moment, current.moment)
    return not (between is not None and abs(between) <= _SAME_VISIT and same_beats(ecg, current))


def _decided_version(
    versions: Sequence[Recording],
    originals: Sequence[Recording],
    current: Recording,
    saved_decision: Callable[[Recording], Decision],
) -> Recording:
    """Return the version of one ECG that holds the latest decision, a waveform before its page."""
    last = max(versions, key=_recency)
    forms = [version for version in versions if _corrections(version) == _corrections(last)]
    for original in originals:  # a decision that was saved here may not have been sent
        if not original.is_corrected and is_version_of(original, last):
            decision = saved_decision(original)
            if decision.status and not decision.misread and parse_time(decision.time) >= _decided_at(last):
                wanted = [str(decision.placement)] if decision.status == "corrected" else []
                forms = [version for version in versions if _corrections(version) == wanted] or [original]
    return max(
        forms, key=lambda ecg: (ecg.is_corrected, not ecg.printout, _in_utc(ecg, current), _recency(ecg))
    )


def is_version_of(one: Recording, other: Recording) -> bool:
    """Return True for two objects of one patient and one time of recording."""
    return not (times_differ(one.moment, other.moment) or differences(one, other))


def last_word(versions: Sequence[Recording]) -> Recording | None:
    """Return the version of one ECG that states the latest decision, if any states one."""
    standing = [version for version in versions if not any(_supersedes(other, version) for other in versions)]
    return max(filter(states_decision, standing), key=_recency, default=None)


def states_decision(recording: Recording) -> bool:
    return recording.is_corrected or bool(Decision.carried_by(recording.stamp).status)


def same_decision(one: Recording, other: Recording) -> bool:
    statuses = {Decision.carried_by(ecg.stamp).status for ecg in (one, other)}
    return _corrections(one) == _corrections(other) and len(statuses) == 1


def written_at(dicom: Mapping[str, str]) -> datetime:
    """Return an object's content date and time. Without an offset, it is in this computer's zone."""
    stated = f"{dicom.get('ContentDate', '')}T{dicom.get('ContentTime', '')}"
    return parse_time(stated + dicom.get("TimezoneOffsetFromUTC", ""))


def _uid(recording: Recording) -> str:
    return recording.dicom.get("SOPInstanceUID", "")


def _replaces(new: Recording, old: Recording) -> bool:
    return new is not old and new.dicom.get("ReferencedSOPInstanceUID") == _uid(old) != ""


def _supersedes(new: Recording, old: Recording) -> bool:
    """Return True if `new` replaces `old`. A page that only shows a waveform does not replace it."""
    shows_it = new.printout is not None and _corrections(new) == _corrections(old)
    return _replaces(new, old) and not shows_it


def _corrections(recording: Recording) -> list[str]:
    """Return the corrections that were made, and one that was accepted for an ECG left as recorded."""
    made = [step.placement for step in recording.history if step.action == "corrected"]
    carried = Decision.carried_by(recording.stamp)
    return [*made, str(carried.placement)] if carried.status == "corrected" else made


def _in_utc(ecg: Recording, current: Recording) -> datetime:
    """Return the time of recording in UTC. A missing offset is taken from the current ECG."""
    assert ecg.recorded_at
    offset = current.utc_offset if ecg.utc_offset is None else ecg.utc_offset
    return ecg.recorded_at - (offset or timedelta())


def _recency(recording: Recording) -> tuple[bool, datetime, str]:
    """Order versions that do not refer to ecg other: those with a decision, by when they were written."""
    return states_decision(recording), written_at(recording.dicom), _uid(recording)


def _decided_at(recording: Recording) -> datetime:
    corrected_at = [step.time for step in recording.history if step.action == "corrected"]
    return parse_time((recording.stamp and recording.stamp.time) or max(corrected_at, default=""))
