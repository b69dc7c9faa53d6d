"""Accuracy of digitizing, on pages drawn and degraded by code that training does not use."""

import tempfile
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image

from truelead.digitize.vector.document import render_page
from truelead.ecg.arrays import Floats
from truelead.ecg.errors import TrueLeadError
from truelead.ecg.patterns import ADJACENT_CHEST, LIMB_SWAPS, NONE
from truelead.ecg.recording import Recording
from truelead.export.files import export
from truelead.formats.loader import read
from truelead.render.sheet import PageStyle
from truelead.report.analysis import Analysis, analyse
from truelead.training.corpus import Row, in_parallel
from truelead.training.disturbances import resampled
from truelead.training.evaluation.markdown import percent, table
from truelead.training.evaluation.simulated_captures import (
    PER_MM,
    cropped,
    photographed,
    saved,
    scanned,
    thermal_strip,
)
from truelead.training.evaluation.simulated_carts import Cart, print_page

_MIN_RATE = 400  # Hz
_MAX_SHIFT = 0.06  # s
_REVERSALS = (*LIMB_SWAPS, *ADJACENT_CHEST)
_KINDS = ("Scans", "Photos", "Clean pages", "Cropped, creased photos", "Thermal strips")
_HARD_SHARE = 3  # one row in so many is also captured in the last two ways


@dataclass(frozen=True)
class Outcome:
    """The result of digitizing one image."""

    kind: str
    source: str
    decibels: float  # 0 for an image that is refused
    same: bool
    false_reversal: bool
    doubtful: bool


def decibels(traced: Recording, true: Recording) -> float:
    """Return the leads' mean signal-to-noise ratio where traced, ignoring an offset and a small shift."""
    reach = round(_MAX_SHIFT * traced.rate)
    ratios = []
    truth = np.pad(true.signals, ((0, 0), (reach, reach + traced.length)), constant_values=np.nan)
    for samples, lead in zip(traced.signals, truth, strict=True):
        known = np.flatnonzero(~np.isnan(samples))
        shifted = lead[known + np.arange(2 * reach + 1)[:, None]]
        usable = ~np.isnan(shifted).any(axis=0)
        errors: Floats = (shifted - samples[known])[:, usable]
        power = shifted[reach, usable].var() if usable.any() else 0
        ratios.append(10 * np.log10(power / errors.var(axis=1).min()) if power else 0.0)
    return float(np.mean(ratios))


def outcomes(source: Row | Path, seed: int) -> list[Outcome]:
    """Score captures of a recording, reversed half of the time, or of a cart's PDF against its vectors."""
    path = source.path if isinstance(source, Row) else source
    random = np.random.default_rng([seed, zlib.crc32(path.name.encode())])
    true = read(path)
    with tempfile.TemporaryDirectory() as folder:
        if printout := true.printout:
            raw = printout.document
            pages = [(page.number, page.turn) for page in printout.pages]
            name = "carts' PDFs"
        else:
            reversal = _REVERSALS[random.integers(len(_REVERSALS))] if random.random() < 0.5 else NONE
            true = replace(resampled(reversal.simulate(true), 500), history=())
            layout = str(random.choice(["3x4", "3x4", "3x4", "6x2"]))
            export(true, Path(folder, "page.pdf"), PageStyle(layout))
            raw = Path(folder, "page.pdf").read_bytes()
            pages = [(0, 0)]
            name = "the corpus"
        sheets = [Image.fromarray(render_page(raw, number, turn, PER_MM)) for number, turn in pages]
        results = []
        expected = analyse(true)
        captured = [[capture(sheet, random) for sheet in sheets] for capture in (scanned, photographed)]
        if not printout:
            is_hard = not random.integers(_HARD_SHARE)
            hard = (
                [[cropped(sheets[0], random)], [scanned(thermal_strip(true, random), random)]]
                if is_hard
                else []
            )
            captured += [[saved(print_page(true, Cart.at_random(random)), random)], *hard]
        for kind, (first, *others) in zip(_KINDS, captured, strict=False):
            first.save(
                target := Path(folder, "page.tif"), save_all=True, append_images=others, compression="raw"
            )
            results.append(_outcome(kind, name, target, expected))
    return results


def _outcome(kind: str, source: str, path: Path, expected: Analysis) -> Outcome:
    try:
        traced = read(path)
    except TrueLeadError:
        return Outcome(kind, source, 0, False, False, True)
    analysis = analyse(traced)
    same = (analysis.verdict, analysis.placement) == (expected.verdict, expected.placement)
    false_reversal = analysis.verdict == "reversal" and analysis.placement != expected.suspect
    return Outcome(
        kind, source, decibels(traced, expected.recording), same, false_reversal, bool(traced.doubt)
    )


def _describe_real_image(path: Path) -> str:
    try:
        recording = read(path)
    except TrueLeadError:
        return "rejected"
    if recording.doubt:
        return "opened with a warning"
    return "opened without a warning" + (", with a chest lead missing" if recording.missing_leads else "")


def _is_high_resolution(recording: Recording) -> bool:
    return recording.rate >= _MIN_RATE and recording.duration > 9.9


def blocks(rows: Sequence[Row], files: Sequence[Path], count: int, seed: int) -> list[str]:
    """Return the page's blocks.

    An image in a folder `scans` is compared with the record of its name beside `rows`.
    """
    fine = [row for row in rows if not row.is_for_quality and _is_high_resolution(read(row.path))]
    drawn = [fine[number] for number in np.random.default_rng(seed).permutation(len(fine))[:count]]
    sources: list[Row | Path] = [*drawn, *(file for file in files if file.suffix.lower() == ".pdf")]
    results = [
        outcome for both in in_parallel(partial(outcomes, seed=seed), sources, "Images") for outcome in both
    ]
    groups = {
        f"{outcome.kind} of {outcome.source}": list[Outcome]()
        for outcome in sorted(results, key=lambda outcome: _KINDS.index(outcome.kind))
    }
    for outcome in results:
        groups[f"{outcome.kind} of {outcome.source}"].append(outcome)
    return [
        "**The images with known signals are simulated.** `test` rows of 10 s at 400 Hz or more, half of "
        "them with a limb or adjacent chest reversal, are printed by TrueLead as 3×4 or 6×2; carts' PDFs are "
        "used unchanged. Scans are at 200 dpi, skewed and compressed. Photos are 1,800 pixels wide, with "
        "curl, perspective, a shadow, blur and noise. About a third of the rows are also photographed with "
        "two creases and up to 30 mm of the page out of view, and scanned as a thermal strip with a baseline "
        "for each panel. Each row is also printed, unfiltered, by an imaginary cart and saved 1,000 to 2,400 "
        "pixels wide. These vary in layout, font, separators, gaps, mains interference and where the labels "
        "stand, often on the trace. Training draws and degrades its paper with separate code.",
        "The signal-to-noise ratio is the mean over leads, after removing an offset and a shift of up to 60 "
        "ms; an image that is rejected counts as 0 dB. The verdict is compared with that of the whole "
        "signal.",
        table(
            [
                "",
                "Images",
                "Mean dB",
                "Same verdict, %",
                "A reversal that the signal does not have, %",
                "Flagged or rejected, %",
            ],
            (
                [
                    name,
                    len(group),
                    f"{np.mean([outcome.decibels for outcome in group]):.1f}",
                    *(
                        percent(getattr(outcome, key) for outcome in group)
                        for key in ("same", "false_reversal", "doubtful")
                    ),
                ]
                for name, group in groups.items()
            ),
        ),
        *_real_blocks([file for file in files if file.suffix.lower() != ".pdf"], rows),
    ]


def _real_blocks(files: Sequence[Path], rows: Sequence[Row]) -> list[str]:
    places = dict.fromkeys((row.path.parent, row.path.suffix) for row in rows)
    records = (folder / f"{file.stem}{suffix}" for file in files for folder, suffix in places)
    signals = {record.stem: record for record in records if record.exists()}
    scans = [file for file in files if file.parent.name == "scans" and file.stem in signals]
    paragraphs = []
    if scans:
        lines = []
        for scan in scans:
            outcome = _outcome("", "", scan, analyse(resampled(read(signals[scan.stem]), 500)))
            lines.append((scan.stem, outcome.decibels, outcome.same, outcome.doubtful))
        paragraphs += [
            f"**Real scans with known signals** average {np.mean([line[1] for line in lines]):.1f} dB.",
            table(
                ["Record", "dB", "Same verdict", "Flagged or rejected"],
                (
                    [name, f"{ratio:.1f}", *("yes" if flag else "no" for flag in flags)]
                    for name, ratio, *flags in lines
                ),
            ),
        ]
    others = [file for file in files if file not in scans]
    real = in_parallel(_describe_real_image, others, "Real images") if others else []
    for folder in dict.fromkeys(file.parent for file in others):
        statuses = [result for result, path in zip(real, others, strict=True) if path.parent == folder]
        counts = "; ".join(
            f"{statuses.count(status)} {status}"
            for status in sorted(dict.fromkeys(statuses), key=statuses.count, reverse=True)
        )
        paragraphs.append(
            f"Of {len(statuses)} real images in `{folder.name}`, whose signals are unknown: {counts}."
        )
    return paragraphs
