"""Comparing the times of two recordings."""

from datetime import datetime, time, timedelta

Timestamp = tuple[datetime | None, timedelta | None]  # on the cart's clock, and that clock's offset from UTC

_SITTING = timedelta(hours=12)  # electrodes may stay on for a shift


def time_between(one: Timestamp, other: Timestamp) -> timedelta | None:
    """Return the time from one to the other. Unless both offsets are known, one clock is assumed."""
    (start, start_offset) = one
    (end, end_offset) = other
    if start is None or end is None:
        return None
    if start_offset is None or end_offset is None:
        return end - start
    return (end - end_offset) - (start - start_offset)


def is_earlier(one: Timestamp, other: Timestamp) -> bool:
    """Return True if `one` is certainly the earlier.

    A page gives only the minute or the day, so it may seem older than the ECG that it shows.
    """
    start = one[0]
    end = other[0]
    between = time_between(one, other)
    if start is None or end is None or between is None:
        return False
    if start.time() == time() and start.date() == end.date():
        return False
    if start.second == 0 or end.second == 0:
        return between >= timedelta(minutes=1)
    return between > timedelta()


def times_differ(one: Timestamp, other: Timestamp) -> bool:
    """Return True if the two were certainly recorded at different times."""
    return is_earlier(one, other) or is_earlier(other, one)


def has_time_of_day(when: datetime | None) -> bool:
    """Return False for no time, and for midnight, which means that only the day is known."""
    return when is not None and when.time() != time()


def gap_between(one: Timestamp, other: Timestamp) -> timedelta | None:
    """Return the time from one to the other, in whole days if either gives only its day."""
    start = one[0]
    end = other[0]
    if start and end and not (has_time_of_day(start) and has_time_of_day(end)):
        return end.date() - start.date()
    return time_between(one, other)


def may_be_one_sitting(one: Timestamp, other: Timestamp) -> bool:
    """Return True unless the electrodes were surely put on afresh between the two recordings."""
    gap = gap_between(one, other)
    return gap is None or abs(gap) < _SITTING
