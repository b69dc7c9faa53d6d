"""Helpers that tests share. Fixtures are in conftest.py."""

import json
import os
import subprocess
import sys
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path

import numpy as np
import pytest

from truelead import Placement, Recording
from truelead.ecg.leads import ALL_FROM_INDEPENDENT, INDEPENDENT_LEADS, LEADS
from truelead.ecg.recording import CartFilters, Patient
from truelead.messages import Message
from truelead.report import findings_wording, wording
from truelead.report.report import Report
from truelead.teaching.examples import generate

ROOT = Path(__file__).resolve().parents[1]
SHARED = Path(os.environ.get("TRUELEAD_SHARED", ROOT.parent / "shared"))
RELEASED = ROOT / "tests/released/0.1.0"  # what release ccf12c0 wrote, from synthetic ECGs
RELEASED_2 = ROOT / "tests/released/0.2.0"  # and release 3139a08
RELEASED_3 = ROOT / "tests/released/0.3.0"  # and release 18e7aa2
PATIENT = Patient("A-17", "Exämple, Patient", date(1950, 3, 4), 70.0, "F")


def absent(what):
    """Skip for want of something that CI must have. Only Linux must have the other programs."""
    is_required = os.environ.get("CI") == "true" and (sys.platform == "linux" or "../shared" in what)
    (pytest.fail if is_required else pytest.skip)(f"needs {what}")


def only_on_posix(reason):
    return pytest.mark.skipif(sys.platform == "win32", reason=f"Windows has no {reason}")


def swap(name):
    return Placement.parse(name)


def ecg(name="normal-vertical", seed=0, wired="none", visit=0, **details):
    """A synthetic ECG that passes for a cart's recording: it has no history. Each visit has other beats."""
    return replace(swap(wired).simulate(generate(name, seed, visit=visit)), history=(), **details)


def patient_ecg(wired="none", seed=0, **details):
    usual = {
        "patient": PATIENT,
        "recorded_at": datetime(2021, 5, 6, 7, 8, 9),
        "device": "Cart 1",
        "filters": CartFilters(0.05, 150, 50),
    }
    return ecg(seed=seed, wired=wired, **usual | details)


def random_recording(seed=0, length=600):
    random = np.random.default_rng(seed)
    return Recording.from_leads({lead: random.normal(size=length) for lead in INDEPENDENT_LEADS}, 500)


def with_leads(recording, **leads):
    """With some independent leads replaced, and the other limb leads derived anew."""
    rows = [
        np.broadcast_to(leads.get(lead, recording.lead(lead)), recording.length) for lead in INDEPENDENT_LEADS
    ]
    signals = ALL_FROM_INDEPENDENT @ np.nan_to_num(rows)
    for lead, row in zip(INDEPENDENT_LEADS, rows, strict=True):
        signals[LEADS.index(lead)] = row
    return replace(recording, signals=signals)


def assert_same_signals(one, other, tolerance=1e-9):
    assert one.rate == other.rate
    np.testing.assert_allclose(one.signals, other.signals, rtol=0, atol=tolerance)


def expected_files(folder="formats"):
    path = SHARED / folder / "expected.json"
    return json.loads(path.read_text()) if path.exists() else {"(none)": {}}


def overwrite_unseen(path, content):
    """As a copy does: with the same size and time of change."""
    before = path.stat()
    assert len(content) == before.st_size
    path.write_bytes(content)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def run_truelead(*arguments, **keywords):
    command = [sys.executable, "-m", "truelead", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, **keywords)


def codes(*messages):
    """Return the code of every message among these, in paragraphs and in other messages' fields."""
    found = []
    for message in messages:
        if isinstance(message, Message):
            found += [message.code, *codes(*message.fields.values())]
        elif isinstance(message, list | tuple):
            found += codes(*message)
        elif hasattr(message, "paragraph"):
            found += codes(message.paragraph)
    return found


def reported(analysis, preview=None):
    """Return the code of every message in the report on an analysis."""
    report = Report(analysis, preview=preview)
    reasons = analysis.finding.reasons or report.limits_of(analysis.suspect)
    return codes(reasons, findings_wording.findings_sentences(report), wording.all_lines(report))
