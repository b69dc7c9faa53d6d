"""Every timing, as a Markdown table: `python tests/benchmarks`. It needs a display of 3840x2160."""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from statistics import median

import numpy as np
from PIL import Image

import truelead
from truelead.exporting import export
from truelead.paper.sheet import PageStyle
from truelead.printouts.pdf.document import picture
from truelead.review.workers import core_count
from truelead.teaching.diagnoses import DIAGNOSES
from truelead.teaching.examples import generate
from truelead.training.scoring.pictures import photographed

HERE = Path(__file__).parent
BASELINE = """
import numpy, pyqtgraph
application = pyqtgraph.mkQApp()
window = pyqtgraph.PlotWidget()
for lead in range(12):
    window.plot(numpy.sin(numpy.arange(5000) / 20) + 2 * lead)
window.show()
application.processEvents()
window.grab()
"""
PHOTO = """
import pathlib, re, sys, time, truelead
for name, path in zip(("A 12-megapixel photo, cold", "One that is no ECG"), sys.argv[1:]):
    started = time.perf_counter()
    try:
        truelead.analyse(truelead.read(path))
    except truelead.ReadError:
        assert "other" in path
    peak = int(re.search(r"VmHWM:\\s*(\\d+)", pathlib.Path("/proc/self/status").read_text())[1]) // 1024
    print(f"| {name} | {time.perf_counter() - started:.1f} s; {peak} MB at most so far |")
"""


def timed(function):
    started = time.perf_counter()
    function()
    return time.perf_counter() - started


def python(*arguments):
    return lambda: subprocess.run([sys.executable, *map(str, arguments)], check=True, capture_output=True)


def make_files(folder):
    """Forty different ECGs, linked into folders of 2,000 and 20,000; and one of an hour at 1,000 Hz."""
    names = list(DIAGNOSES)
    recordings = [replace(generate(names[seed % len(names)], seed), history=()) for seed in range(40)]
    for size in (40, 2000, 20000):
        (folder / str(size)).mkdir()
    for number, recording in enumerate(recordings):
        truelead.write(recording, folder / f"40/{number}.hea")
    for number in range(2):
        export(recordings[number], folder / f"{number}.pdf", PageStyle("12x1"))
    for size in (2000, 20000):
        for number in range(size):
            source, target = folder / f"40/{number % 40}", folder / f"{size}/{number}"
            os.link(source.with_suffix(".dat"), target.with_suffix(".dat"))
            target.with_suffix(".hea").write_text(
                source.with_suffix(".hea").read_text().replace(f"{source.name}.dat", f"{number}.dat")
            )
    hour = replace(
        recordings[0], signals=np.tile(np.repeat(recordings[0].signals, 2, axis=1), 360), rate=1000.0
    )
    truelead.write(hour, folder / "hour.hea")
    return recordings


def analysis(recordings):
    for name, call in {
        "Warm `analyse`, 10 s at 500 Hz: the verdict": lambda each: truelead.analyse(each),
        "The same, with every method and the JSON report": lambda each: truelead.analyse(each).to_dict(),
        "The same, with a prior ECG too": lambda each: truelead.analyse(each, prior=each).to_dict(),
    }.items():
        call(recordings[0])
        times = [timed(lambda call=call, each=each: call(each)) for each in recordings * 3]
        print(f"| {name} | {1000 * median(times):.1f} ms |", flush=True)


def photo(folder):
    page = Image.fromarray(picture((folder / "photo.pdf").read_bytes(), 0, 0, 12))
    photographed(page, np.random.default_rng(0)).resize((4000, 3000)).save(folder / "photo.jpg", quality=90)
    Image.effect_noise((4000, 3000), 40).save(folder / "other.jpg")
    found = subprocess.check_output(
        [sys.executable, "-c", PHOTO, folder / "photo.jpg", folder / "other.jpg"], text=True
    )
    print(found, end="", flush=True)


def launches(folder):
    shot = ("--screenshot", folder / "window.png", "--force")
    commands = {
        "Baseline: a bare pyqtgraph window": python("-c", BASELINE),
        "Launch to a drawn window": python("-m", "truelead", *shot),
        "Launch with a file to its tracing and verdict": python("-m", "truelead", folder / "40/0.hea", *shot),
    }
    rounds = np.array([[timed(command) for command in commands.values()] for _ in range(8)])[1:]
    for name, seconds in zip(commands, np.median(rounds, axis=0), strict=True):
        print(f"| {name} | {seconds:.2f} s, {seconds / np.median(rounds[:, 0]):.1f} × baseline |", flush=True)


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        os.environ["TRUELEAD_DATA"] = str(folder / "data")
        recordings = make_files(folder)
        print("| Measure | Result |\n| --- | --- |")
        analysis(recordings)
        launches(folder)
        export(recordings[0], folder / "photo.pdf", PageStyle())
        photo(folder)
        scan = timed(
            lambda: subprocess.run(
                [sys.executable, "-m", "truelead", "check", folder / "2000"], capture_output=True
            )
        )
        print(
            f"| `truelead check` on 2,000 WFDB records, {core_count()} cores | {2000 / scan:.0f} records/s |",
            flush=True,
        )
        for part, scale in (("frames", 1), ("frames", 2), ("hour", 1), ("lists", 1)):
            environment = os.environ | {
                "QT_SCALE_FACTOR": str(scale),
                "TRUELEAD_DATA": str(folder / f"{part}{scale}"),
            }
            subprocess.run([sys.executable, HERE / "in_window.py", part, folder], check=True, env=environment)


if __name__ == "__main__":
    main()
