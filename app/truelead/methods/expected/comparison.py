"""The measured median beat against the expected one, under a wiring (Dotsinsky's V6C, carried to every lead).

The limb leads are predicted from the chest leads and compared by direction, since their size depends on the
patient's build. Each chest lead is predicted from all the others. None of this moves the verdict.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from truelead.beats.filters import above_chord
from truelead.beats.observation import Observation
from truelead.ecg.arrays import Floats
from truelead.ecg.leads import ALL_FROM_INDEPENDENT, INDEPENDENT_ROWS
from truelead.ecg.patterns import NONE, SIX_SETS
from truelead.ecg.placement import Placement
from truelead.methods.expected import network
from truelead.methods.network.inputs import SAMPLES, standard_sampling
from truelead.methods.network.lead_geometry import P_WAVE, QRS, T_WAVE

WAVES = {"P": P_WAVE, "QRS": QRS, "T": T_WAVE}
# These three were set on held-out training rows.
_WAVE_WEIGHTS, _LIMB_SHARE, _CHANCE = {"P": 2, "QRS": 1, "T": 1}, 1 / 3, 0.003
_SETS = np.array([each.backward[:3, :2] for each in SIX_SETS], np.float32)
_TWELVE = ALL_FROM_INDEPENDENT.astype(np.float32)


@dataclass(frozen=True, eq=False)
class Fit:
    placement: Placement  # what was corrected for
    measured: Floats  # 12 leads at the network's sampling; NaN for a lost one
    predicted: Floats
    waves: tuple[str, ...]  # those that this beat has

    def wave(self, name: str) -> tuple[Floats, Floats]:
        """Measured and predicted."""
        one, other = self.measured[:, WAVES[name]], self.predicted[:, WAVES[name]]
        return (above_chord(one), above_chord(other)) if name == "P" else (one, other)

    @cached_property
    def log_errors(self) -> Floats:
        """Two rows: what is unexplained of the limb leads under each of SIX_SETS, and of each chest lead."""
        errors = []
        for one, other in map(self.wave, self.waves):
            sets, limbs = (_SETS @ one[:2]).reshape(len(_SETS), -1), other[:3].ravel()
            cosines = sets @ limbs / np.sqrt(np.vecdot(sets, sets) * (limbs @ limbs) + 1e-24)
            power, apart = np.vecdot(one, one)[6:] + np.vecdot(other, other)[6:], (one - other)[6:]
            errors.append([1 - cosines, np.vecdot(apart, apart) / (power[power >= 0].mean() + 1e-12)])
        weights = np.array([_WAVE_WEIGHTS[name] for name in self.waves])
        means: Floats = np.log(np.array(errors) + _CHANCE).transpose(1, 2, 0) @ weights / weights.sum()
        return means

    @property
    def mismatch(self) -> float:
        """A geometric mean over waves and leads; about 0.03 in a correctly wired ECG."""
        limbs, chest = self.log_errors
        return float(np.exp(_LIMB_SHARE * limbs[0] + (1 - _LIMB_SHARE) * chest[~np.isnan(chest)].mean()))

    @property
    def expected(self) -> Floats:
        """The prediction as it is compared: its limb leads take each wave's size from the measured ones."""
        sizes = [[np.linalg.norm(each[:3]) + 1e-6 for each in self.wave(name)] for name in self.waves]
        gains = np.repeat([np.clip(one / other, 0.3, 3) for one, other in sizes], 2)
        edges = [edge for name in self.waves for edge in (WAVES[name].start + 2, WAVES[name].stop - 3)]
        return np.vstack([self.predicted[:6] * np.interp(range(SAMPLES), edges, gains), self.predicted[6:]])

    def with_limbs(self, limb_set: Placement) -> "Fit":
        """Corrected for one of the six sets, which leaves what the chest leads predict as it is."""
        limbs = limb_set.backward[:6, :2] @ self.measured[:2]
        return Fit(limb_set, np.vstack([limbs, self.measured[6:]]), self.predicted, self.waves)


def fit(observation: Observation, placement: Placement = NONE) -> Fit | None:
    """None if the limb leads cannot be recovered."""
    measured = observation.corrected_beat(placement).astype(np.float32) @ standard_sampling()
    known = ~np.isnan(measured[INDEPENDENT_ROWS, 0])
    if not known[:2].all():
        return None
    predicted = _TWELVE @ network.predicted(np.nan_to_num(measured[INDEPENDENT_ROWS]), known)
    waves = tuple(name for name in WAVES if name != "P" or observation.waves.p)
    return Fit(placement, measured, predicted + 0 * measured, waves)
