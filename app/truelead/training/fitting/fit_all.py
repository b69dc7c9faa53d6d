"""Fit every model from an index file."""

import io
from collections.abc import Callable, Collection, Sequence
from pathlib import Path

import numpy as np

from truelead.detection import electrode_gnn, waveform_cnn
from truelead.detection.log_likelihoods import Networks
from truelead.ecg.arrays import Floats
from truelead.ecg.errors import TrueLeadError
from truelead.runtime import model_files
from truelead.runtime.atomic_write import save
from truelead.training.corpus import Sample, in_parallel, read_index, training_samples
from truelead.training.fitting.fit_calibration import calibrate
from truelead.training.fitting.fit_examples import fit_examples

MEMBERS = 4
SITE_MEMBERS = 2
STEPS = 13_000
# As fractions of the waveform network's steps.
_SITE_STEPS = 10 / 13
_EXPECTED_STEPS = 10 / 13
_INK_STEPS = 8 / 13
_LABEL_STEPS = 14 / 13
PARTS = (
    "network",
    "sites",
    "calibration",
    "measurement_networks",
    "displacement",
    "examples",
    "expected_leads",
    "ink",
    "lettering",
)
USUAL_PARTS = PARTS[:-2]  # digitizing does not depend on a hospital's patients
_MIN_SAMPLES = 40


def fit(index: Path, folder: Path, parts: Collection[str], steps: int, seed: int) -> None:
    """Fit the named parts, and write each to `folder` as an .npz file."""
    samples = training_samples(index)
    if len(samples) < _MIN_SAMPLES:
        raise TrueLeadError(
            f"{index.name}: only {len(samples)} training rows are usable; at least {_MIN_SAMPLES} are needed."
        )
    folder.mkdir(parents=True, exist_ok=True)  # before the long part, in case it cannot be made
    fitters: dict[str, Callable[[], dict[str, Floats]]] = {
        "network": lambda: _fit_waveform_networks(samples, steps, seed),
        "sites": lambda: _fit_site_networks(samples, max(1, round(_SITE_STEPS * steps)), seed),
        "calibration": lambda: calibrate(_load_networks(folder), samples, seed),
        "measurement_networks": lambda: _fit_measurement_networks(samples, seed),
        "displacement": lambda: _fit_displacement(samples, seed),
        "examples": lambda: fit_examples(samples),
        "expected_leads": lambda: _fit_expected_leads(samples, max(1, round(_EXPECTED_STEPS * steps)), seed),
        "ink": lambda: _fit_ink(index, max(1, round(_INK_STEPS * steps)), seed),
        "lettering": lambda: _fit_lettering(index, max(1, round(_LABEL_STEPS * steps)), seed),
    }
    # Old thresholds would not suit a new network.
    wanted = {*parts, "calibration"} if {"network", "sites"} & set(parts) else parts
    for part in (part for part in PARTS if part in wanted):
        arrays = fitters[part]()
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


def _fit_waveform_networks(samples: Sequence[Sample], steps: int, seed: int) -> dict[str, Floats]:
    """Train the waveform ensemble. Member k never sees fold k, which is left for calibration."""
    from truelead.training.fitting.fit_waveform_cnn import Member, fit_member
    from truelead.training.fitting.row_weights import row_weights

    weights = row_weights(samples)
    beats = np.array([sample.beat for sample in samples])
    backgrounds = np.array([sample.background for sample in samples])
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


def _fit_site_networks(samples: Sequence[Sample], steps: int, seed: int) -> dict[str, Floats]:
    """Train the site ensemble.

    Member k never sees fold k, like the waveform network that it is paired with.
    """
    from truelead.training.fitting.fit_electrode_gnn import SiteMember, fit_site_member
    from truelead.training.fitting.row_weights import row_weights

    beats, backgrounds, quarters = (
        np.array([getattr(sample, name) for sample in samples]) for name in ("beat", "background", "quarters")
    )
    weights = row_weights(samples)
    folds = np.array([sample.row.fold for sample in samples])
    members = [
        SiteMember(
            beats[in_training],
            backgrounds[in_training],
            quarters[in_training],
            weights[in_training],
            steps,
            MEMBERS * seed + fold,
        )
        for fold, in_training in enumerate(folds != fold for fold in range(SITE_MEMBERS))
    ]
    fitted = in_parallel(fit_site_member, members, "Training on sites")
    return {name: np.array([member[name] for member in fitted], np.float16) for name in fitted[0]}


def _fit_measurement_networks(samples: Sequence[Sample], seed: int) -> dict[str, Floats]:
    from truelead.training.fitting.fit_heden1995 import fit_measurement_networks

    return fit_measurement_networks(samples, seed)


def _fit_displacement(samples: Sequence[Sample], seed: int) -> dict[str, Floats]:
    from truelead.training.fitting.fit_displacement import fit_displacement
    from truelead.training.fitting.row_weights import row_weights

    return fit_displacement(samples, row_weights(samples), seed)


def _fit_expected_leads(samples: Sequence[Sample], steps: int, seed: int) -> dict[str, Floats]:
    from truelead.training.fitting.fit_predicted_leads import fit_predicted_leads
    from truelead.training.fitting.row_weights import row_weights

    return fit_predicted_leads(samples, row_weights(samples), steps, seed)


def _fit_ink(index: Path, steps: int, seed: int) -> dict[str, Floats]:
    from truelead.training.fitting.fit_segmentation import fit_segmentation

    return fit_segmentation(
        [row for row in read_index(index, "train") if not row.is_for_quality], steps, seed
    )


def _fit_lettering(index: Path, steps: int, seed: int) -> dict[str, Floats]:
    from truelead.training.fitting.fit_label_ocr import fit_label_ocr

    return fit_label_ocr([row for row in read_index(index, "train") if not row.is_for_quality], steps, seed)


def _load_networks(folder: Path) -> Networks:
    """Return the folder's networks, or else the shipped ones, to which a hospital's rows are also new."""

    def arrays(name: str) -> dict[str, Floats]:
        if not (folder / f"{name}.npz").exists():
            return model_files.load(name)
        with np.load(folder / f"{name}.npz", allow_pickle=False) as stored:
            return dict(stored)

    return Networks(electrode_gnn.from_arrays(arrays("sites")), waveform_cnn.from_arrays(arrays("network")))
