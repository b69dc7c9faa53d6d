"""Timings inside a 1920x1080 window. Each part runs in a process of its own."""

import sys
import time
from functools import partial
from itertools import cycle, islice
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from truelead.batch.worklist import WorklistOrder
from truelead.ecg.source import Source
from truelead.runtime import process_pool

_READING_S = 0.4  # far less than anybody needs to read an ECG


def report(name, result):
    print(f"| {name} | {result} |", flush=True)


def spread(seconds):
    return f"{1000 * np.median(seconds):.1f} ms typical, {1000 * np.max(seconds):.1f} ms worst"


class Bench:
    def __init__(self, folder):
        from truelead.formats.common.read_options import ReadOptions
        from truelead.gui.app import start

        self.folder = folder
        self.application, self.station, self.window = start(ReadOptions())
        self.paper = self.window.tracings.paper
        self.fit(self.window)

    def fit(self, window):
        window.showNormal()
        window.setGeometry(0, 0, 1920, 1080)
        self.rest(0.3)

    def until(self, condition):
        """Run the window; returns the longest time for which it did not answer."""
        longest = 0
        while not condition():
            started = time.perf_counter()
            time.sleep(0.001)
            self.application.processEvents()
            longest = max(longest, time.perf_counter() - started)
        self.application.processEvents()
        return longest

    def frame(self, act):
        started = time.perf_counter()
        act()
        self.until(lambda: not (self.station.tasks.busy or self.station.model.scanning))
        self.application.processEvents()
        return time.perf_counter() - started

    def repeat(self, act, values, count=60, pause=0.0):
        times = []
        for value in islice(cycle(values), count + 2):
            self.rest(pause)
            times.append(self.frame(partial(act, value)))
        return times[2:]

    def rest(self, seconds):
        end = time.perf_counter() + seconds
        self.until(lambda: time.perf_counter() > end)

    def scroll(self):
        return self.repeat(self.paper.horizontalScrollBar().setValue, range(1, 40))

    def frames(self):
        from truelead.ecg.patterns import PATTERNS, SIX_SETS
        from truelead.teaching.examples import generate

        scale = f"at {self.window.devicePixelRatio():.0%}"
        self.frame(lambda: self.station.open_paths([self.folder / "40"]))
        self.frame(lambda: self.window.worklist_controller.step(-40))
        step = self.window.worklist_controller.step
        report(
            f"Next ECG in the list, with its verdict, {scale}", spread(self.repeat(step, [1], 30, _READING_S))
        )
        report(f"The same, with no pause to read each, {scale}", spread(self.repeat(step, [-1], 30)))
        pages = self.repeat(
            lambda path: self.station.open_paths([path]), sorted(self.folder.glob("?.pdf")), 8
        )
        report(f"Opening a PDF of 12 × 10 s, with its verdict, {scale}", spread(pages))
        example = generate("lbbb")
        self.frame(
            lambda: self.station.open_recording(type(example)(np.tile(example.signals, 3), example.rate))
        )
        self.window.evidence.v6c.load_plot()
        plot, offset = self.window.evidence.v6c.plot, self.station.case.projection.offset
        drags = self.repeat(lambda onset: plot.dragged.emit(onset, offset), range(offset - 50, offset - 25))
        report(f"Dragging a QRS handle, {scale}", spread(drags))
        report(f"Switching sets, {scale}", spread(self.repeat(self.station.case.set_preview, SIX_SETS)))
        self.station.case.set_preview(None)
        report(f"Scrolling 30 s, 3×4, {scale}", spread(self.scroll()))
        self.station.set_preference("layout", "12x1")
        report(f"Scrolling 30 s, 12×1, {scale}", spread(self.scroll()))
        self.station.set_preference("layout", "3x4")
        self.window.commands.actions["atlas"].trigger()
        self.fit(self.window.teaching_window)
        hover = self.window.teaching_window.atlas.bench.diagram.hovered.emit
        report(f"Dragging a cable in the atlas, {scale}", spread(self.repeat(hover, PATTERNS)))
        slides = self.repeat(
            self.window.teaching_window.atlas.bench.diagram.slid.emit,
            [{"V2": (0, up)} for up in range(5, 70)],
        )
        report(f"Sliding an electrode in the atlas, {scale}", spread(slides))

    def hour(self):
        seconds = self.frame(lambda: self.station.open_paths([self.folder / "hour.hea"]))
        report("Opening an hour at 1,000 Hz", f"{seconds:.1f} s; {peak_megabytes()} MB at most")
        report("Scrolling that hour, 3×4, at 100%", spread(self.scroll()))

    def lists(self):
        for size in (2000, 20000):
            started = time.perf_counter()
            self.station.open_paths([self.folder / str(size)])
            stall = self.until(lambda size=size: self.station.model.worklist.counts.total() > 0.8 * size)
            workers = sum(peak_megabytes(child.pid) for child in process_pool.active_workers())
            stall = max(
                stall, self.until(lambda: not (self.station.model.scanning or self.station.tasks.busy))
            )
            seconds, panel = time.perf_counter() - started, self.window.worklist
            sorts = [
                self.frame(lambda order=order: self.station.model.sort_by(order))
                for order in (WorklistOrder.PATIENT, WorklistOrder.RECORDED, WorklistOrder.PRIORITY)
            ]
            searches = [
                self.frame(lambda text=text, panel=panel: panel.search.setText(text)) for text in ("1", "")
            ]
            memory = peak_megabytes() + workers
            again = self.frame(lambda size=size: self.station.open_paths([self.folder / str(size)]))
            report(
                f"{size:,} records in the list",
                f"{size / seconds:.0f} records/s; longest stall {1000 * stall:.0f} ms scanning, "
                f"{1000 * max(sorts + searches):.0f} ms sorting or searching; "
                f"{memory} MB with the workers",
            )
            report("Opening them again", f"{again:.1f} s, {again / seconds:.2f} × the first time")

    def series(self):
        station = self.station
        for name in ("20,000 records, 4,400 of them in a series", "Opening them again"):
            started = time.perf_counter()
            station.open_paths([self.folder / "patients"])
            scanning = self.until(lambda: not station.model.scanning)
            scanned = time.perf_counter() - started
            weighing = self.until(lambda: not station.is_busy)
            weighed = time.perf_counter() - started - scanned
            count = sum(bool(row.result.series) for row in station.model.worklist.rows.values())
            assert count == 4400, count
            report(
                name,
                f"weighing takes {weighed:.1f} s, {weighed / scanned:.2f} × the scan; longest stall "
                f"{1000 * weighing:.0f} ms, against {1000 * scanning:.0f} ms scanning",
            )
        for name, first in (("of the patient with 500", 200), ("of a patient with one", 10_000)):
            sources = [Source(self.folder / f"patients/{first + number}.hea") for number in range(30)]
            report(f"Next ECG {name}", spread(self.repeat(station.open_file, sources, 28)))


def peak_megabytes(process="self"):
    (line,) = (
        line for line in Path(f"/proc/{process}/status").read_text().splitlines() if line.startswith("VmHWM")
    )
    return int(line.split()[1]) // 1024


if __name__ == "__main__":
    threadpool_limits(1)  # as in the program
    bench = Bench(Path(sys.argv[2]))
    getattr(bench, sys.argv[1])()
    bench.window.close()
