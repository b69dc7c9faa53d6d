"""Desktop notifications of suspected reversals. Anyone may see one, so it names neither patient nor file."""

import json
import shutil
import subprocess
import sys
import threading
from collections.abc import Iterable
from contextlib import suppress

from truelead.batch.scan_result import ScanResult
from truelead.messages import Message, Msg, join_sentences, text_of
from truelead.messages.placements import name_placement
from truelead.report import wording
from truelead.report.summary import SUSPECT

TITLE = "TrueLead"


def notice_for(arrived: Iterable[ScanResult]) -> str:
    """Return the notification's text, or an empty string if no new ECG needs review."""
    flagged = (result for result in arrived if result.verdict in SUSPECT)
    suspects = [result for result in flagged if result.impact.has_elevation or not result.is_weak]
    if len(suspects) == 1:
        result = Message(Msg.NOTIFY_ONE, result=wording.brief(suspects[0].summarise()))
        impact = suspects[0].impact.brief
        return join_sentences([result, impact and Message(Msg.SENTENCE, headline=impact)])
    high_impact = sum(suspect.impact.matters == "much" for suspect in suspects)
    counts = (Msg.NOTIFY_SEVERAL, len(suspects)), (Msg.NOTIFY_HIGH_IMPACT, high_impact)
    return join_sentences(Message(code, count=count) for code, count in counts if count)


def repeat_notice(result: ScanResult) -> str:
    return text_of(Msg.REPEAT_CONFIRMS, reversal=name_placement(result.summarise().suspect))


def show(text: str) -> None:
    """Show a silent notification, if the desktop has a program for it."""
    command = (
        [
            "osascript",
            "-e",
            f'display notification {json.dumps(text, ensure_ascii=False)} with title "{TITLE}"',
        ]
        if sys.platform == "darwin"
        else ["notify-send", f"--app-name={TITLE}", "--hint=int:suppress-sound:1", TITLE, text]
    )

    def run() -> None:
        with suppress(OSError, subprocess.TimeoutExpired):
            subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, timeout=10)

    if shutil.which(command[0]):
        threading.Thread(target=run, daemon=True).start()
