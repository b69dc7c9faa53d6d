"""How a recording is captioned, on screen and on paper."""

from truelead.beats.measurements import Measurements
from truelead.ecg.patterns import NONE
from truelead.ecg.recording import Recording
from truelead.methods.analysis import Analysis
from truelead.methods.displacement.p_waves import Difference
from truelead.methods.signs.rules import Sign
from truelead.paper import colours

Mark = tuple[str, str]  # text and colour
_MARK_COLOURS = {"corrected": colours.CORRECTED, "traced": colours.PLAIN, "averaged": colours.PREVIEW}
EXERCISE: Mark = ("TEACHING: the wiring may be simulated", colours.ARTIFICIAL)


def patient_line(recording: Recording) -> str:
    patient, age = recording.patient, recording.age
    if any(step.action == "generated" for step in recording.history):
        return f"Synthetic example: {recording.history[0].source}".rstrip(": ")
    parts = (
        patient.name or ("" if patient.id else "Patient not named"),
        f"ID {patient.id}" if patient.id else "",
        f"born {patient.birth_date}" if patient.birth_date else "",
        "" if age is None else f"{int(age)} y",
        patient.sex,
    )
    return " · ".join(filter(None, parts))


def source_line(recording: Recording) -> str:
    parts = (
        recording.name + (f", record {recording.record}" if recording.record else ""),
        recording.recorded_at and f"{recording.recorded_at:%Y-%m-%d %H:%M}".removesuffix(" 00:00"),
        f"{recording.duration:.0f} s at {recording.rate:g} Hz",
        recording.device,
        str(recording.filters) and f"cart: {recording.filters}",
    )
    return " · ".join(part for part in parts if part)


def history_marks(recording: Recording) -> list[Mark]:
    return [
        (
            step.mark,
            colours.PREVIEW
            if "DOUBTFUL" in step.mark
            else _MARK_COLOURS.get(step.action, colours.ARTIFICIAL),
        )
        for step in recording.history
    ]


def measurement_cells(measured: Measurements) -> dict[str, str]:
    def shown(value: int | None, unit: str) -> str:
        return "–" if value is None else f"{value}{unit}".replace("-", "−")

    return {
        "Rate": shown(measured.heart_rate, "/min"),
        "PR": shown(measured.pr, " ms"),
        "QRS": shown(measured.qrs, " ms"),
        "QT": shown(measured.qt, " ms"),
        "QTc": shown(measured.qtc, " ms"),
        "P axis": shown(measured.p_axis, "°"),
        "QRS axis": shown(measured.qrs_axis, "°"),
        "T axis": shown(measured.t_axis, "°"),
    }


def sign_line(sign: Sign) -> str:
    return f"{'For' if sign.supports else 'Against'}: {sign.text}"


def percent(probability: float) -> str:
    """Never 0% or 100%: the model is not that sure."""
    return ">99%" if probability > 0.99 else "<1%" if probability < 0.01 else f"{probability:.0%}"


def odds(analysis: Analysis) -> str:
    candidate = analysis.candidate
    if candidate is None:
        return ""
    return (
        f"Probability of {'correct wiring' if candidate.placement == NONE else candidate.placement}: "
        f"{percent(candidate.probability)} for a suspect ECG (1 in 2 miswired); "
        f"{percent(candidate.screening_probability)} in routine screening (1 in 100)."
    )


def shape_measures(difference: Difference) -> list[str]:
    return [f"Δ {difference.delta:.2f} ms", f"NRMSE {difference.nrmse:.0%}", f"R {difference.r:.2f}"]
