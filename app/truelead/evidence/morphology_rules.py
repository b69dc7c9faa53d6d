"""The bedside signs of lead reversal, and fixed rules over them (Kulshreshtha et al., first method).

Each sign is a number measured on the median beat. The paper does not print its rules. Here a sign supports a
placement if correcting for that placement removes it, and counts against it if the correction creates it. The
rules name the placement whose correction leaves the fewest signs.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import combinations
from typing import Literal

import numpy as np

from truelead.ecg.arrays import Floats
from truelead.ecg.leads import CABLES, CHEST_LEADS, INDEPENDENT_ROWS, LEADS, RA, RL
from truelead.ecg.patterns import LA_LL, NONE, PATTERNS
from truelead.ecg.placement import Placement
from truelead.messages import Message, Msg
from truelead.signal.delineation import Span, Waves
from truelead.signal.features import Features
from truelead.signal.measurements import net_height, p_wave, within

WaveName = Literal["P", "QRS"]
Relation = tuple[tuple[str, float], ...]  # leads and their weights in a sum


class Beats:
    """A stack of 12-lead beats (n, 12, samples) with the same waves; NaN wherever a check cannot be made."""

    def __init__(self, leads: Floats, waves: Waves) -> None:
        self._leads, self._waves = leads, waves
        self.qrs = within(leads, waves.qrs)

    @cached_property
    def _p(self) -> Floats:
        if self._waves.p is None:
            return np.full(self._leads.shape[:2], np.nan)
        return net_height(p_wave(self._leads, self._waves.p))

    @cached_property
    def height(self) -> Floats:
        height: Floats = np.ptp(self.qrs, axis=2) + 1e-9
        return height

    @cached_property
    def _r_share(self) -> Floats:
        share: Floats = 100 * self.qrs.max(axis=2).clip(min=0) / self.height
        return share

    @cached_property
    def _chest_steps(self) -> Floats:
        """The angle in degrees between the QRS-T shapes of each two chest leads: (n, 6, 6)."""
        chest = within(self._leads, (self._waves.qrs[0], (self._waves.t or self._waves.qrs)[1]))[:, 6:]
        products = chest @ chest.transpose(0, 2, 1)
        size = np.sqrt(np.diagonal(products, axis1=1, axis2=2)) + 1e-9
        angles: Floats = np.degrees(np.arccos((products / size[:, :, None] / size[:, None]).clip(-1, 1)))
        return angles

    def p(self, lead: str) -> Floats:
        return self._p[:, LEADS.index(lead)]

    def r_share(self, lead: str) -> Floats:
        return self._r_share[:, LEADS.index(lead)]

    def similarity(self, one: str, other: str) -> Floats:
        first, second = (self.qrs[:, LEADS.index(lead)] for lead in (one, other))
        size = np.linalg.norm(first, axis=1) * np.linalg.norm(second, axis=1) + 1e-12
        similarity: Floats = (first * second).sum(axis=1) / size
        return similarity

    def share_of_limbs(self, lead: str) -> Floats:
        share: Floats = 100 * self.height[:, LEADS.index(lead)] / self.height[:, :3].max(axis=1)
        return share

    def smoothness_gain(self, one: int, other: int) -> Floats:
        """Return by how many degrees the chest leads progress more smoothly with these two exchanged."""
        order = np.arange(6)
        order[[one, other]] = other, one
        steps = self._chest_steps
        change: Floats = steps[:, range(5), range(1, 6)] - steps[:, order[:-1], order[1:]]
        smoothness_gain: Floats = change[:, max(0, one - 1) : other + 1].sum(axis=1)
        return smoothness_gain

    def residue(self, relation: Relation) -> Floats:
        """Return the height of a sum of leads, as a percentage of the mean chest lead's."""
        total = np.sum([weight * self.qrs[:, LEADS.index(lead)] for lead, weight in relation], axis=0)
        share: Floats = 100 * np.ptp(total, axis=1) / self.height[:, 6:].mean(axis=1)
        return share

    def limbs_over_chest(self) -> Floats:
        ratio: Floats = self.height[:, :3].max(axis=1) / self.height[:, 6:].mean(axis=1)
        return ratio

    def dip(self, lead: str) -> Floats:
        """Return a chest lead's height as a percentage of its smaller neighbour's."""
        row = LEADS.index(lead)
        share: Floats = (
            100 * self.height[:, row] / np.minimum(self.height[:, row - 1], self.height[:, row + 1])
        )
        return share


@dataclass(frozen=True)
class Check:
    """One sign: how it is measured, its thresholds, and its weight in the rules."""

    wave: WaveName
    leads: tuple[str, ...]
    value: Callable[[Beats], Floats]
    normal: float  # the sign is absent at this value and fully present at `abnormal`
    abnormal: float
    weight: float
    present: Message
    absent: Message
    vanishing: Relation = ()  # the sum that is zero when two measuring cables are both on the legs
    about: Callable[[Placement], bool] | None = None  # the placements that it is a sign of, if only some

    def concerns(self, placement: Placement) -> bool:
        """Return True if it is a sign of this placement, not of one that merely shares a lead with it."""
        if self.vanishing:
            return self.is_left_by(placement)
        if self.about:
            return self.about(placement)
        rows = [LEADS.index(lead) for lead in self.leads]
        return bool((placement.forward[rows] != NONE.forward[rows]).any())

    def is_left_by(self, placement: Placement) -> bool:
        """Return True if this placement always leaves the sign, which no correction removes."""
        rows = [weight * placement.forward[LEADS.index(lead)] for lead, weight in self.vanishing]
        return bool(rows) and bool(np.abs(np.sum(rows, axis=0)).max() < 1e-9)

    def strength(self, values: Floats) -> Floats:
        """Return values from 0 to 1. The sign is present from 0.5."""
        strength: Floats = ((values - self.normal) / (self.abnormal - self.normal)).clip(0, 1)
        return strength


def _site(placement: Placement, cable: str) -> int:
    return placement.sites[CABLES.index(cable)]


def _exchanged(one: str, other: str) -> Callable[[Placement], bool]:
    return lambda placement: (one, other) in placement.cycles


def _in_reverse(one: str, other: str) -> Callable[[Placement], bool]:
    """Return a test for both chest cables being misplaced, the first to the left of the second."""
    return lambda placement: (
        {one, other} <= set(placement.moved) and _site(placement, one) > _site(placement, other) > RL
    )


def _p_polarity(lead: str, sign: int, weight: float) -> Check:
    present, absent = (Msg.P_NEGATIVE, Msg.P_NOT_NEGATIVE) if sign > 0 else (Msg.P_UPRIGHT, Msg.P_NOT_UPRIGHT)
    return Check(
        "P", (lead,), lambda beats: beats.p(lead), 0.02 * sign, -0.04 * sign, weight,
        Message(present, lead=lead), Message(absent, lead=lead),
    )  # fmt: skip


def _flat(lead: str) -> Check:
    return Check(
        "QRS", (lead,), lambda beats: beats.share_of_limbs(lead), 16, 8, 6,
        Message(Msg.LEAD_FLAT, lead=lead), Message(Msg.LEAD_NOT_FLAT, lead=lead),
        ((lead, 1),),
    )  # fmt: skip


def _out_of_order(first: int, second: int) -> Check:
    one, other = CHEST_LEADS[first], CHEST_LEADS[second]
    return Check(
        "QRS", (one, other), lambda beats: beats.smoothness_gain(first, second), -4, 12, 3,
        Message(Msg.OUT_OF_ORDER, one=one, other=other),
        Message(Msg.IN_ORDER, one=one, other=other),
        about=_exchanged(one, other),
    )  # fmt: skip


def _r_progression(one: str, other: str) -> Check:
    return Check(
        "QRS", (one, other), lambda beats: beats.r_share(other) - beats.r_share(one), -5, -35, 1.5,
        Message(Msg.R_FALLS, one=one, other=other), Message(Msg.R_RISES, one=one, other=other),
        about=_in_reverse(one, other),
    )  # fmt: skip


def _dip(lead: str) -> Check:
    return Check(
        "QRS", (lead,), lambda beats: beats.dip(lead), 75, 45, 2.5,
        Message(Msg.QRS_SMALL, lead=lead), Message(Msg.QRS_NOT_SMALL, lead=lead),
        about=lambda placement: lead in placement.moved,
    )  # fmt: skip


def _v5_copies(lead: str, weight: float) -> Check:
    relation = (("V5", 1), (lead, -weight))
    return Check(
        "QRS", ("V5", lead), lambda beats: beats.residue(relation), 9, 4, 6,
        Message(Msg.V5_COPIES, lead=lead), Message(Msg.V5_DIFFERS, lead=lead),
        relation,
    )  # fmt: skip


# What a reader glances at in every ECG; these are listed even when normal.
ROUTINE = (
    _p_polarity("I", 1, 3),
    Check(
        "QRS", ("I", "V6"), lambda beats: beats.similarity("I", "V6"), 0.5, -0.5, 2.5,
        Message(Msg.I_UNLIKE_V6), Message(Msg.I_LIKE_V6),
    ),
    Check(
        "QRS", ("aVR",), lambda beats: beats.r_share("aVR"), 35, 75, 2,
        Message(Msg.AVR_DOMINANT_R), Message(Msg.AVR_NO_DOMINANT_R),
    ),
)  # fmt: skip
CHECKS = (
    *(_flat(lead) for lead in ("I", "II", "III")),
    _v5_copies("aVF", 2 / 3),
    _v5_copies("V3", 1),
    *ROUTINE,
    _p_polarity("II", 1, 3),
    _p_polarity("aVR", -1, 2),
    Check(
        "QRS", ("I",), lambda beats: beats.r_share("I"), 60, 20, 2,
        Message(Msg.I_NEGATIVE), Message(Msg.I_NOT_NEGATIVE),
    ),
    Check(
        "P", ("I", "II"), lambda beats: beats.p("I") - beats.p("II"), -0.02, 0.04, 1.5,
        Message(Msg.P_TALLER_IN_I), Message(Msg.P_NOT_TALLER_IN_I),
        about=lambda placement: placement.sites[:4] == LA_LL.sites[:4],
    ),
    *(_out_of_order(first, first + 1) for first in range(5)),
    _out_of_order(3, 5),
    *(_r_progression(*CHEST_LEADS[first : first + 2]) for first in range(4)),
    _r_progression("V1", "V6"),
    Check(
        "P", ("V1", "V2"), lambda beats: beats.p("V1") - beats.p("V2"), 0.0, 0.06, 1,
        Message(Msg.P_LARGER_IN_V1), Message(Msg.P_NOT_LARGER_IN_V1),
        about=_in_reverse("V1", "V2"),
    ),
    Check(
        "P", ("V1",), lambda beats: beats.p("V1"), -0.02, -0.08, 1,
        Message(Msg.P_V1_LIKE_AVR), Message(Msg.P_V1_UNLIKE_AVR),
        about=lambda placement: _site(placement, "V1") == RA,
    ),
    *(_dip(lead) for lead in ("V2", "V3")),
    Check(
        "QRS", ("I", "II", "III"), Beats.limbs_over_chest,
        1.0, 1.6, 2.5,
        Message(Msg.LIMB_VOLTAGE_HIGHER), Message(Msg.LIMB_VOLTAGE_LOWER),
        about=lambda placement: max(placement.sites[:RL]) > RL,
    ),
)  # fmt: skip

# The rules weigh CHECKS alone. These explain the reversal of any two chest cables.
_WEIGHED = {check.present for check in CHECKS}
EXPLAINING = CHECKS + tuple(
    check
    for first, second in combinations(range(6), 2)
    for check in (_out_of_order(first, second), _r_progression(CHEST_LEADS[first], CHEST_LEADS[second]))
    if check.present not in _WEIGHED
)


_RECOVERABLE = (NONE, *(pattern for pattern in PATTERNS if pattern.recoverable))
_CORRECTIONS = np.array([pattern.backward for pattern in _RECOVERABLE], np.float32)
_WEIGHTS = np.array([check.weight for check in CHECKS])
_MARGIN = 1.0  # by which a correction must lower the weight of signs; set on training rows


@dataclass(frozen=True)
class Sign:
    """A feature of the tracing that speaks for or against a placement."""

    message: Message
    leads: tuple[str, ...]
    span: Span  # of the wave, within a Beat
    supports: bool  # or speaks against the placement that it was sought for
    wave: str = "QRS"

    @property
    def text(self) -> str:
        return self.message.text


def signs_for(features: Features, placement: Placement) -> tuple[Sign, ...]:
    """Return the signs for and against `placement`, the strongest first."""
    beats = Beats(np.array([features.beat, features.corrected_beat(placement)]), features.waves)
    in_place, signs = placement.looks_like(NONE), []
    for check in sorted(EXPLAINING, key=lambda check: -check.weight):
        is_relevant = check.about is None if in_place else check.concerns(placement)
        if not is_relevant:
            continue
        values = check.value(beats)
        if np.isnan(values[0]):
            continue
        present, once_corrected = (check.strength(values) >= 0.5).tolist()
        message = check.present if present else check.absent
        if in_place:
            if present or check in ROUTINE:
                signs.append(_sign(features, check, message, supports=not present))
        elif check.vanishing or (present != once_corrected and not np.isnan(values[1])):
            if not (
                present or check.vanishing or check.about
            ):  # it is no sign of this reversal, so its absence says nothing
                message = Message(Msg.CORRECTION_ADDS_SIGN, sign=check.present)
            signs.append(_sign(features, check, message, supports=present))
    return tuple(sorted(signs, key=lambda sign: not sign.supports))


def without_repeats(signs: Iterable[Sign]) -> list[Sign]:
    """Return the signs, keeping only the first of those that differ in nothing but their chest leads."""
    firsts: dict[object, Sign] = {}
    for sign in signs:
        is_general = sign.message.code in (Msg.R_FALLS, Msg.R_RISES, Msg.OUT_OF_ORDER, Msg.IN_ORDER)
        firsts.setdefault(sign.message.code if is_general else sign.text, sign)
    return list(firsts.values())


def _sign(features: Features, check: Check, message: Message, *, supports: bool) -> Sign:
    waves = features.waves
    return Sign(
        message, check.leads, waves.p if check.wave == "P" and waves.p else waves.qrs, supports, check.wave
    )


def named_by_rules(features: Features) -> Placement:
    """Return the placement that the rules alone would name."""
    corrected = _CORRECTIONS @ features.independent
    faulty = np.isnan(features.beat[INDEPENDENT_ROWS, 0])
    corrected[(_CORRECTIONS != 0) @ faulty] = np.nan
    strengths = _strengths(Beats(corrected, features.waves))
    for check, strength in zip(CHECKS, strengths[0], strict=True):
        if check.vanishing and strength >= 0.5:
            fitting = [pattern for pattern in PATTERNS if check.is_left_by(pattern)]
            return fitting[0] if len(fitting) == 1 else max(fitting, key=partial(_survivor_score, features))
    burden = strengths @ _WEIGHTS
    burden[0] -= _MARGIN
    for lead in features.faults:  # moving a lost lead would only hide signs
        burden[[lead in pattern.moved for pattern in _RECOVERABLE]] = np.inf
    return _RECOVERABLE[int(np.argmin(burden))]


def _strengths(beats: Beats) -> Floats:
    return np.nan_to_num(np.array([check.strength(check.value(beats)) for check in CHECKS]).T)


def _survivor_score(features: Features, pattern: Placement) -> float:
    """Score the surviving lead, II or III. Only II is expected to have a clear P and a dominant R."""
    beats = Beats(features.corrected_beat(pattern)[None], features.waves)
    (survivor,) = (lead for lead in LEADS if lead not in pattern.lost_leads)
    like_ii = np.nan_to_num(beats.p(survivor)[0] / 0.07 - 1) + (beats.r_share(survivor)[0] - 60) / 40
    return float(like_ii) if survivor == "II" else 0.0
