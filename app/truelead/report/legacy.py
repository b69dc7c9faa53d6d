"""The attributes that `Analysis` has had since release 0.3.0 or earlier, and that now belong to the report.

They are kept for users' programs. TrueLead's own code uses `Report` and `wording`.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

from truelead.ecg.arrays import Floats
from truelead.ecg.leads import ALL_FROM_INDEPENDENT
from truelead.ecg.placement import Placement, transform
from truelead.messages import join_sentences


def _from_report(name: str) -> property:
    return property(lambda analysis: getattr(analysis._report, name))


def _worded(get: Callable[[Any, Any], object]) -> property:
    """Return a property from a function of the wording module and the report."""

    def getter(analysis: Any) -> object:
        from truelead.report import wording

        return get(wording, analysis._report)

    return property(getter)


class ReleasedAttributes:
    @cached_property
    def _report(self: Any) -> Any:
        from truelead.report.report import Report

        return Report(replace(self))  # of a copy, since a reference cycle would keep the signal in memory

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `truelead check --json` prints."""
        from truelead.report.json_report import to_json

        return to_json(self._report)

    @property
    def prior_beat(self: Any) -> Any:
        return self.prior.corrected_beat if self.prior else None

    def beat_with_prior(self: Any, placement: Placement) -> tuple[Floats, Floats] | None:
        """Return the median beat corrected for `placement`, and the prior's aligned with it, in 12 leads."""
        if self.observation is None or self.prior is None or self.prior.beat is None:
            return None
        return transform(placement.backward, self.observation.beat), ALL_FROM_INDEPENDENT @ self.prior.beat

    measurements = _from_report("measurements")
    corrected_measurements = _from_report("corrected_measurements")
    signs = _from_report("signs")
    expected = _from_report("predicted")
    prior_matches = _from_report("prior_matches")
    displacement = _from_report("displacement")
    p_wave_changes = _from_report("p_wave_changes")
    heading = _worded(lambda wording, report: wording.headline(report.summary, hedged=False).text)
    headline = _worded(lambda wording, report: wording.headline(report.summary).text)
    advice = _worded(lambda wording, report: join_sentences(wording.advice(report.summary)))
    summary = _worded(lambda wording, report: wording.summary_text(report.summary))
    opinion_in_words = _worded(lambda wording, report: wording.network_result(report).text)
    prior_in_words = _worded(lambda wording, report: join_sentences(wording.prior_result(report)))
    warnings = _worded(lambda wording, report: tuple(map(join_sentences, wording.warnings(report))))
    cautions = _worded(lambda wording, report: tuple(map(join_sentences, wording.cautions(report))))
