"""Times, counts and shares as a sentence gives them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from signals.segment.types import Timeline

DAY_S = 86_400
LONG_S = 5400.0
"""From this length on a recording has hours, and tells the time of day if it can."""

_clock: ContextVar[tuple[float | None, float]] = ContextVar("clock", default=(None, 0.0))


def clock_start_s(timeline: "Timeline") -> float | None:
    """The time of day at 0 s, in seconds after midnight, for a long recording whose file states it."""
    return timeline.time_of_day_s if timeline.end_s >= LONG_S else None


@contextmanager
def by_the_clock(start_s: float | None, length_s: float) -> Iterator[None]:
    """Inside it, `clock` gives the time of day in a recording with this `clock_start_s`."""
    token = _clock.set((start_s, length_s))
    try:
        yield
    finally:
        _clock.reset(token)


def clock_in_force() -> float | None:
    """The `start_s` of the surrounding `by_the_clock`, or None."""
    return _clock.get()[0]


def clock(seconds: float) -> str:
    """A time in a recording: the time of day, or else the time elapsed, with a plus sign if it could pass for one."""
    start_s, length_s = _clock.get()
    if start_s is None:
        return f"+{elapsed(seconds)}" if seconds >= 3600 else elapsed(seconds)
    day, since_midnight_s = divmod(int(start_s + seconds), DAY_S)
    told = f"{since_midnight_s // 3600:02}:{since_midnight_s // 60 % 60:02}:{since_midnight_s % 60:02}"
    return f"{told} on day {day + 1}" if length_s > DAY_S else told


def elapsed(seconds: float) -> str:
    """Such as 5:20 or 1:05:20."""
    minutes, second = divmod(int(seconds), 60)
    hour, minute = divmod(minutes, 60)
    return f"{hour}:{minute:02}:{second:02}" if hour else f"{minute}:{second:02}"


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    minutes = round(seconds / 60)
    return f"{minutes} min" if minutes < 90 else f"{minutes // 60} h {minutes % 60} min"


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def share(part: float) -> str:
    if 0 < part < 0.001:
        return "under 0.1%"
    return f"{part:.1%}" if part < 0.095 else f"{part:.0%}"


def listed(parts: Sequence[str], last: str = "and") -> str:
    return f" {last} ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def centile(value: float) -> str:
    """Such as "at the 23rd centile". The reference has too few people to say more about its ends."""
    if not 1 <= value <= 99:
        return "under the 1st centile" if value < 1 else "over the 99th centile"
    # Rounded down, so that 4.6 is not called the 5th beside a limit of 5.
    whole = int(value)
    ending = "th" if whole // 10 == 1 else {1: "st", 2: "nd", 3: "rd"}.get(whole % 10, "th")
    return f"at the {whole}{ending} centile"
