"""How an earlier release misread a file, so that decisions saved on that reading still find their ECG."""

from collections.abc import Callable
from dataclasses import replace

from truelead.ecg.digest import signal_digest
from truelead.ecg.errors import TrueLeadError
from truelead.ecg.recording import Recording


def formerly(recording: Recording, misread: Callable[[], Recording]) -> Recording:
    try:
        former = misread()
    except TrueLeadError:  # it was refused, so nothing was decided
        return recording
    digest = signal_digest(former.signals, former.rate)
    return replace(recording, former_digests=(*recording.former_digests, digest))
