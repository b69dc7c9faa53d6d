"""Comparing the leads with their predicted shapes, and finding the wave that shows a difference best."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from truelead.ecg.arrays import Floats
from truelead.ecg.leads import CHEST_LEADS, LEADS, LIMB_CABLES, LIMB_LEADS
from truelead.ecg.patterns import NONE, SIX_SETS
from truelead.ecg.placement import Placement
from truelead.evidence.morphology_rules import Sign
from truelead.evidence.predicted_leads import Fit, fit
from truelead.messages import Message, Msg
from truelead.signal.features import Features
from truelead.signal.measurements import net_height

# One in a hundred held-out training rows passes each of these.
_FAR_BETTER, _UNUSUAL = 0.82, 0.13  # a fall in the limb leads' log error; a mismatch
_MIN_MV, _MIN_SHARE = 0.015, 0.1  # of a difference that a reader can see; the second of the wave's size


@dataclass(frozen=True, eq=False)
class PredictedLeads:
    """The fit of the predicted leads before and after a correction, and the sign that sums it up."""

    recorded: Fit
    corrected: Fit | None  # None if the limb leads cannot be recovered
    sign: Sign


@dataclass(frozen=True)
class _Contrast:
    wave: str
    leads: tuple[str, ...]
    predicted: Message


def compare_with_prediction(features: Features, placement: Placement) -> PredictedLeads | None:
    """Return what the predicted leads say about `placement`, or None without usable limb leads."""
    recorded = fit(features)
    if recorded is None:
        return None

    limbs, chest_errors = recorded.log_errors

    def general_sign(code: Msg, *, supports: bool, **fields: object) -> Sign:
        return Sign(Message(code, **fields), (), features.waves.qrs, supports)

    if placement.looks_like(NONE):
        if limbs.min() < limbs[0] - _FAR_BETTER:
            contrast = _clearest_contrast(
                recorded, recorded.with_limbs(SIX_SETS[limbs.argmin()]), LIMB_CABLES
            )
            sign = contrast and _sign_of(contrast, features, supports=False, is_corrected=False)
            return PredictedLeads(
                recorded, recorded, sign or general_sign(Msg.LIMBS_NOT_AS_PREDICTED, supports=False)
            )
        is_usual = recorded.mismatch < _UNUSUAL
        code = Msg.LEADS_AS_PREDICTED if is_usual else Msg.LEADS_NOT_AS_PREDICTED
        if is_usual and limbs[0] > np.log(_UNUSUAL):
            code = Msg.LIMBS_DIFFER
        return PredictedLeads(recorded, recorded, general_sign(code, supports=is_usual))
    corrected = fit(features, placement)
    if corrected is None:  # lost leads can only be assessed as recorded
        is_odd = bool(limbs[0] > np.log(_UNUSUAL))
        code = Msg.LIMBS_NOT_AS_PREDICTED if is_odd else Msg.LIMBS_AS_PREDICTED
        return PredictedLeads(recorded, None, general_sign(code, supports=is_odd))
    if not placement.recoverable:
        lost = placement.lost_leads[0]
        is_odd = bool(chest_errors[CHEST_LEADS.index(lost)] > np.log(_UNUSUAL))
        code = Msg.LEAD_NOT_AS_PREDICTED if is_odd else Msg.LEAD_AS_PREDICTED
        return PredictedLeads(recorded, corrected, general_sign(code, supports=is_odd, lead=lost))
    agrees = corrected.mismatch < recorded.mismatch
    worse, better = (recorded, corrected) if agrees else (corrected, recorded)
    if contrast := _clearest_contrast(worse, better, placement.moved, changed_leads(placement)):
        sign = _sign_of(contrast, features, supports=agrees, is_corrected=not agrees)
    elif set(placement.moved) <= set(CHEST_LEADS):
        code = Msg.CHEST_FITS_CORRECTED if agrees else Msg.CHEST_FITS_RECORDED
        sign = general_sign(code, supports=agrees, leads=tuple(placement.moved))
    else:
        sign = general_sign(Msg.FITS_CORRECTED if agrees else Msg.FITS_RECORDED, supports=agrees)
    return PredictedLeads(recorded, corrected, sign)


def changed_leads(placement: Placement) -> list[str]:
    """Return the leads that this placement alters."""
    is_changed = (placement.forward != NONE.forward).any(axis=1)
    return [lead for lead, changed in zip(LEADS, is_changed, strict=True) if changed]


def _sign_of(contrast: _Contrast, features: Features, *, supports: bool, is_corrected: bool) -> Sign:
    if contrast.leads[0] in LIMB_LEADS:
        code = Msg.CHEST_PREDICTS_CORRECTED if is_corrected else Msg.CHEST_PREDICTS
    else:
        code = Msg.OTHERS_PREDICT_CORRECTED if is_corrected else Msg.OTHERS_PREDICT
    waves = features.waves
    span = {"P": waves.p, "T": waves.t}.get(contrast.wave) or waves.qrs
    return Sign(Message(code, prediction=contrast.predicted), contrast.leads, span, supports, contrast.wave)


def _clearest_contrast(
    worse: Fit, better: Fit, moved: Sequence[str], leads: Sequence[str] = LEADS
) -> _Contrast | None:
    """Return the clearest prediction about `leads` that the worse fit contradicts and the better does not."""
    contradicted, still = (dict(_contradicted(leads_fit, moved)) for leads_fit in (worse, better))
    resolved = (
        contrast for contrast in contradicted if contrast not in still and set(contrast.leads) & set(leads)
    )
    return max(resolved, key=contradicted.__getitem__, default=None)


def _contradicted(found: Fit, moved: Sequence[str]) -> Iterator[tuple[_Contrast, float]]:
    """Yield each contradicted prediction, with the smaller of the two differences as a share of the wave."""
    limbs = LIMB_LEADS[:3] if set(moved) & set(LIMB_CABLES) else ()
    chest = tuple(lead for lead in moved if lead in CHEST_LEADS)
    for wave in found.waves:
        both = np.array(found.wave(wave))
        net, up, down = net_height(both), both.max(axis=2).clip(min=0), -both.min(axis=2).clip(max=0)
        sizes = [(Msg.TALLER_WAVE, wave, net)]
        if wave == "QRS":
            sizes = [(Msg.TALLER_WAVE, "R", up), (Msg.DEEPER_WAVE, "S", down)]
        for group in filter(None, (limbs, chest)):
            rows = dict(zip(group, map(LEADS.index, group), strict=True))
            contrasts: list[tuple[Message, tuple[str, ...], Floats]] = [
                (Message(code, wave=wave, lead=lead), (lead,), sign * net[:, row])
                for lead, row in rows.items()
                for code, sign in ((Msg.UPRIGHT_WAVE, 1), (Msg.NEGATIVE_WAVE, -1))
            ] + [
                (
                    Message(code, wave=name, lead=one, other=other),
                    (one, other),
                    size[:, rows[one]] - size[:, rows[other]],
                )
                for code, name, size in sizes
                for one, other in permutations(group, 2)
                if size[1, rows[one]] > 0
            ]
            scale = np.nanmax(np.ptp(both[:, list(rows.values())], axis=2), axis=1, initial=1e-9)
            for prediction, leads, (measured, predicted) in contrasts:
                share = min(-measured / scale[0], predicted / scale[1])
                if share > _MIN_SHARE and -measured > _MIN_MV:
                    yield _Contrast(wave, leads, prediction), float(share)
