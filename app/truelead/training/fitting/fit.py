"""Fitting every model from an index file."""

import io
from collections.abc import Callable, Collection, Sequence
from pathlib import Path

import numpy as np

from truelead.ecg.arrays import Floats
from truelead.ecg.errors import TrueLeadError
from truelead.formats.common.saving import save
from truelead.methods.network import ensemble
from truelead.training.corpus import Sample, in_parallel, training_samples
from truelead.training.fitting.calibrate import calibrate
from truelead.training.fitting.examples import fit_examples

MEMBERS, STEPS = 4, 13_000
PARTS = ("network", "calibration", "measurement_networks", "displacement", "examples")
_LEAST_SAMPLES = 40


def fit(index: Path, folder: Path, parts: Collection[str], steps: int, seed: int) -> None:
    samples = training_samples(index)
    if len(samples) < _LEAST_SAMPLES:
        raise TrueLeadError(
            f"{index.name}: only {len(samples)} training rows are usable; {_LEAST_SAMPLES} is the least."
        )
    folder.mkdir(parents=True, exist_ok=True)  # before the long part, in case it cannot be made
    makers: dict[str, Callable[[], dict[str, Floats]]] = {
        "network": lambda: _fit_ensemble(samples, steps, seed),
        "calibration": lambda: calibrate(_network_in(folder), samples, MEMBERS, seed),
        "measurement_networks": lambda: _fit_measurement_networks(samples, seed),
        "displacement": lambda: _fit_displacement(samples, seed),
        "examples": lambda: fit_examples(samples),
    }
    # Old thresholds would not suit a new network.
    for part in (part for part in PARTS if part in parts or (part == "calibration" and "network" in parts)):
        arrays = makers[part]()
        if arrays:
            save_model(folder, part, arrays)
        print(
            f"{part}: {'written' if arrays else 'too few labelled rows, so the shipped one stays in use'}",
            flush=True,
        )


def save_model(folder: Path, name: str, arrays: dict[str, Floats]) -> None:
    buffer = io.BytesIO()
    np.savez_compressed(buffer, allow_pickle=False, **arrays)
    save({folder / f"{name}.npz": buffer.getvalue()}, overwrite=True)


def _fit_ensemble(samples: Sequence[Sample], steps: int, seed: int) -> dict[str, Floats]:
    """Member k never sees fold k, which leaves it rows to be calibrated on."""
    from truelead.training.fitting.network import Member, fit_member
    from truelead.training.fitting.row_weights import row_weights

    weights = row_weights(samples)
    beats, backgrounds = (
        np.array([each.beat for each in samples]),
        np.array([each.background for each in samples]),
    )
    folds = np.array([sample.row.fold for sample in samples])
    members = [
        Member(
            beats[folds != fold],
            backgrounds[folds != fold],
            weights[folds != fold],
            steps,
            MEMBERS * seed + fold,
        )
        for fold in range(MEMBERS)
    ]
    fitted = in_parallel(fit_member, members, "Training")
    return {
        name: np.concatenate([member[name] for member in fitted]).astype(np.float16) for name in fitted[0]
    }


def _fit_measurement_networks(samples: Sequence[Sample], seed: int) -> dict[str, Floats]:
    from truelead.training.fitting.measurement_networks import fit_measurement_networks

    return fit_measurement_networks(samples, seed)


def _fit_displacement(samples: Sequence[Sample], seed: int) -> dict[str, Floats]:
    from truelead.training.fitting.displacement import fit_displacement
    from truelead.training.fitting.row_weights import row_weights

    return fit_displacement(samples, row_weights(samples), seed)


def _network_in(folder: Path) -> ensemble.Network:
    """The folder's own; failing that the shipped one, which a hospital's rows are also new to."""
    if not (folder / "network.npz").exists():
        return ensemble.shipped()
    with np.load(folder / "network.npz", allow_pickle=False) as arrays:
        return ensemble.from_arrays(dict(arrays))
