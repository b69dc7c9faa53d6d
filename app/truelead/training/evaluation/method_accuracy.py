"""The sections of the accuracy page for the quality check and the other methods."""

from truelead.ecg.patterns import LA_LL, LIMB_SWAPS, PATTERNS, RA_LL
from truelead.ecg.placement import Placement
from truelead.evidence.heden1995 import SPECIFICITIES
from truelead.evidence.v6c import same_pair
from truelead.runtime import model_files
from truelead.training.evaluation.markdown import percent, table, with_interval
from truelead.training.evaluation.trials import Trial
from truelead.training.evaluation.verdict_accuracy import (
    GROUPS,
    Trials,
    by_hospital,
    control_trials,
    in_group,
)

_HEDEN = {LA_LL: "57.6", RA_LL: "80.5"}
_SINGLE = frozenset(map(str, PATTERNS))
_LIMB = frozenset(map(str, LIMB_SWAPS))


def _verdict(trial: Trial, condition: str = "normal") -> str:
    return trial.answers[condition].verdict


def quality(graded: Trials) -> list[str]:
    def row(label: str) -> list[object]:
        trials = [trial for trial in graded if label in trial.row.labels]
        counts = [
            sum(_verdict(trial) == name for trial in trials)
            for name in ("unreadable", "reversal", "uncertain")
        ]
        passed = [bool(trial.facts["faulty"]) for trial in trials if _verdict(trial) == "no-reversal"]
        return [label, len(trials), *counts, sum(passed), len(passed) - sum(passed)]

    heading = [
        "Graded",
        "Recordings",
        "`unreadable`",
        "`reversal`",
        "`uncertain`",
        "Passed, one lead flagged",
        "Passed",
    ]
    return [
        "## Signal quality",
        "Counts, against the challenge graders' labels. The set contains real reversals, which are not "
        "labelled. Graders also reject a recording for a brief artefact, which a median beat ignores.",
        table(heading, map(row, ("acceptable", "unacceptable"))),
    ]


def v6c(trials: Trials) -> list[str]:
    def in_pair(trial: Trial) -> bool:
        best = trial.facts.get("v6c")
        return isinstance(best, str) and same_pair(Placement.parse(best), Placement.parse(trial.truth))

    rows = [
        [
            name,
            percent(trial.facts.get("v6c") == "none" for trial in control_trials(group)),
            percent(map(in_pair, control_trials(group))),
            percent(trial.facts.get("v6c") == trial.truth for trial in group if trial.truth in _LIMB),
            percent(trial.is_right() for trial in group if trial.truth in _LIMB),
        ]
        for name, group in by_hospital(trials).items()
    ]
    heading = [
        "%",
        "Unmodified: picks `none`",
        "Picks `none` or `LA-LL`",
        "Limb reversals identified",
        "Verdict, same reversals",
    ]
    return ["## V6C", "On the median beat. The paper reports 94% on 97 recordings.", table(heading, rows)]


def expected_leads(trials: Trials) -> list[str]:
    correctable = {str(pattern) for pattern in PATTERNS if pattern.recoverable}
    groups = {name: members & correctable for name, members in GROUPS.items() if members & correctable}
    rows = [
        [
            hospital,
            percent(trial.facts.get("expected") is False for trial in control_trials(hospital_trials)),
            *(
                percent(
                    bool(trial.facts.get("expected")) for trial in hospital_trials if trial.truth in members
                )
                for members in groups.values()
            ),
        ]
        for hospital, hospital_trials in by_hospital(trials).items()
    ]
    named = (
        percent(
            bool(trial.facts.get("expected") and trial.facts["names_a_wave"])
            for trial in trials
            if trial.truth in GROUPS[group]
        )
        for group in ("`LA-LL`", "Adjacent chest reversals")
    )
    return [
        "## Predicted leads",
        "How often the true correction has a lower mismatch than the ECG as recorded. An unreadable ECG "
        "counts as a miss. Reversals of the neutral cable, which lose a lead, are left out.",
        table(["%", "Unmodified: contradicts the verdict", *groups], rows),
        "The explanation cites a specific wave in {}% of `LA-LL` and {}% of adjacent chest reversals.".format(
            *named
        ),
    ]


def rules(trials: Trials) -> list[str]:
    def named(members: frozenset[str]) -> str:
        return percent(trial.facts.get("rules") == trial.truth for trial in trials if trial.truth in members)

    def p_waves(chosen: list[Trial]) -> str:
        return f"{percent(bool(trial.facts.get('p_wave')) for trial in chosen)}% of {len(chosen):,}"

    unmodified = control_trials(trials)
    fibrillating = [trial for trial in unmodified if in_group(trial.row, "Atrial fibrillation")]
    sinus = [trial for trial in unmodified if "SR" in trial.row.labels]
    row = [
        "Rules alone",
        named(frozenset({"none"})),
        named(_SINGLE),
        named(_LIMB),
        named(GROUPS["Neutral on an arm"]),
    ]
    return [
        "## Bedside signs",
        "All hospitals.",
        table(
            ["%", "Unmodified passed", "All 32 identified", "Limb reversals", "Neutral on an arm"],
            [row, ["Paper", 64.71, 62.75, "", ""]],
        ),
        f"A P wave is reported in {p_waves(fibrillating)} recordings labelled atrial fibrillation, "
        f"and in {p_waves(sinus)} labelled sinus rhythm.",
    ]


def measurement_networks(trials: Trials) -> list[str]:
    model = model_files.load("measurement_networks")
    rows = []

    def suspected(name: str, threshold: float, truth: str) -> list[bool]:
        scores = (trial.facts.get(name) for trial in trials if trial.truth == truth)
        return [isinstance(score, float) and score > threshold for score in scores]

    for placement, specificities in SPECIFICITIES.items():
        name = str(placement)
        for specificity, threshold, validated in zip(
            specificities, model[f"{name}/thresholds"], model[f"{name}/sensitivities"], strict=True
        ):
            tested = (
                percent(suspected(name, threshold, name)),
                percent((not flagged for flagged in suspected(name, threshold, "none")), 2),
            )
            paper = _HEDEN[placement] if specificity == specificities[-1] else ""
            rows.append([f"`{name}`", f"{100 * specificity:g}", f"{100 * validated:.1f}", *tested, paper])
    heading = [
        "%",
        "Target specificity",
        "Sensitivity, cross-validated",
        "Sensitivity, test",
        "Specificity, test",
        "Paper",
    ]
    return [
        "## Measurement networks",
        "Thresholds come from 8-fold cross-validation by patient on the `train` rows. The paper's authors "
        "removed real reversals from their data; here they remain, and set the threshold at the highest "
        "specificities.",
        table(heading, rows),
    ]


def prior(trials: Trials) -> list[str]:
    unmodified = control_trials(trials)
    reversed_trials = [trial for trial in trials if trial.truth != "none"]
    alarmed = {trial.row for trial in unmodified if _verdict(trial, "prior") == "reversal"}
    rows = [
        [
            name,
            sum(_verdict(trial, condition) == "reversal" for trial in unmodified),
            sum(_verdict(trial, condition) == "uncertain" for trial in unmodified),
            f"{sum(not trial.is_right(condition) for trial in reversed_trials)} of {len(reversed_trials):,}",
            sum(not trial.is_right(condition) for trial in reversed_trials if trial.row not in alarmed),
        ]
        for name, condition in (("Network alone", "alone"), ("With the prior", "prior"))
    ]
    correctable = [trial for trial in reversed_trials if Placement.parse(trial.truth).correctable]
    shared = [trial for trial in trials if "shared" in trial.answers]
    missed = {
        name: sum(not trial.is_right(name) for trial in shared) for name in ("alone", "shared", "one sitting")
    }

    def share(fact: str, among: Trials) -> str:
        return with_interval(bool(trial.facts[fact]) for trial in among if fact in trial.facts)

    return [
        "## With an earlier ECG",
        f"{len(unmodified)} recordings with an earlier one of the same patient, unmodified and with each of "
        "the 32 patterns. A recording that raises an alarm unmodified may hold a real reversal, which makes "
        "most of its simulated ones count as missed; the last column leaves those recordings out.",
        table(
            ["Counts", "False alarms", "Unmodified, `uncertain`", "Reversals missed", "In the other ECGs"],
            rows,
        ),
        "The published RMS rule alone passes "
        f"{percent(trial.facts['rms'] == 'none' for trial in unmodified)}% of unmodified ECGs and identifies "
        f"{percent(trial.facts['rms'] == trial.truth for trial in correctable)}% of the correctable "
        "reversals. With a limb reversal in the prior instead, the reversal is attributed to the prior in "
        f"{percent(bool(trial.facts['prior blamed']) for trial in unmodified)}%, and the number of false "
        "alarms on the current ECG is "
        f"{sum(_verdict(trial, 'reversed prior') == 'reversal' for trial in unmodified)}.",
        f"With one limb or adjacent chest reversal in both ECGs, {missed['shared']} of {len(shared):,} "
        f"are missed at their true dates, and {missed['one sitting']} if both are dated to one sitting, "
        f"against {missed['alone']} without the other ECG.",
        "How often a prior is rejected as dissimilar, from the signals alone:",
        table(
            ["Prior", "Rejected, %"],
            [
                ["Another patient's", share("stranger set aside", unmodified)],
                ["The patient's own", share("set aside", unmodified)],
                [
                    "The same, with a reversal in the later ECG",
                    percent(bool(trial.facts["set aside"]) for trial in reversed_trials),
                ],
            ],
        ),
    ]
