"""Bounds on what is read, far above real use."""

from truelead.ecg.errors import ReadError

MOST_BYTES = 2 * 1024**3
MOST_SAMPLES = 20_000_000  # per lead: five and a half hours at 1,000 Hz
LEAST_SECONDS = 1.0


def check_length(samples: int) -> None:
    if samples > MOST_SAMPLES:
        raise ReadError(f"it has {samples:,} samples per lead, and the limit is {MOST_SAMPLES:,}")


def check_holds(what: str, claimed: int, held: int) -> None:
    """Call before allocating anything on a header's word."""
    if not 0 <= claimed <= held:
        raise ReadError(f"{what} is truncated: it should hold {claimed:,} bytes but has {max(held, 0):,}")
