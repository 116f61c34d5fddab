"""What a format's module finds in a file, before roles, units and rates are settled."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from signals.arrays import Bools, Floats, Ints
from signals.errors import InputError, raise_if_short
from signals.recording import ChannelRole, Marker

_JOIN_BLANK_S = 0.5


@dataclass(eq=False)
class Signal:
    """A channel as the file has it. `role` is set only where the format itself says so.

    `clock_s` is a table's time column, which for RR intervals need not be the times of the beats.
    `rejected` marks intervals that the device distrusts: they take their time, but their value is dropped.
    `lines` says where each sample stands in a table, and `row_times_s` when each row of intervals was reached.
    """

    name: str
    samples: Floats
    unit: str = ""
    rate_hz: float | None = None
    times_s: Floats | None = None
    role: ChannelRole | None = None
    clock_s: Floats | None = None
    rejected: Bools | None = None
    from_beat_times: bool = False
    lines: Ints | None = None
    row_times_s: Floats | None = None

    def keep(self, rows: Bools | Ints) -> None:
        """Drop the other samples, with all that is known of each."""
        count = len(self.samples)
        for name in ("samples", "times_s", "clock_s", "rejected", "lines"):
            values = getattr(self, name)
            setattr(self, name, values[rows] if values is not None and len(values) == count else None)


@dataclass(frozen=True)
class Guess:
    """How some channels were read where the file is silent, and what to ask if that proves implausible."""

    channels: tuple[str, ...]
    reading: str
    question: str
    option: str
    choices: Mapping[str, str] = field(default_factory=dict)


def typical(signal: Signal) -> float:
    """The median of the readings, zeros aside, since devices write 0 for none."""
    values = signal.samples[:: max(1, len(signal.samples) // 100_000)]
    values = values[np.isfinite(values) & (values != 0)]
    return float(np.median(values)) if len(values) else 0.0


@dataclass(eq=False)
class Draft:
    """What a reader finds in a file, before roles and units are settled.

    `row_events` have no time, only the number of rows above them. `time_names` head the time columns.

    `time_of_day_s` is the local time at 0 s, in seconds since midnight.
    """

    format: str
    signals: list[Signal]
    warnings: list[str] = field(default_factory=list)
    markers: list[Marker] = field(default_factory=list)
    guesses: list[Guess] = field(default_factory=list)
    row_events: list[tuple[int, str]] = field(default_factory=list)
    time_names: list[str] = field(default_factory=list)
    times_took_the_unit: bool = False
    time_of_day_s: float | None = None
    synthetic: bool = False

    def start_earlier(self, by_s: float) -> None:
        """Keep the markers and the time of day true where 0 s moves to an earlier moment."""
        self.markers = [Marker(marker.time_s + by_s, marker.text) for marker in self.markers]
        if self.time_of_day_s is not None:
            self.time_of_day_s -= by_s

    def break_at(self, joins_s: list[float]) -> None:
        """Mark where separately recorded blocks meet, so that no beat or breath is taken across a join."""
        for signal in self.signals if joins_s else ():
            assert signal.rate_hz is not None
            signal.samples = np.array(signal.samples)
            for join_s in joins_s:
                start = round(join_s * signal.rate_hz)
                signal.samples[start : start + max(1, round(_JOIN_BLANK_S * signal.rate_hz))] = np.nan
        if joins_s:
            self.warnings.append(
                f"The file holds {len(joins_s) + 1} blocks, recorded separately and laid end to end here; "
                "the half second after each join is left out so that nothing is measured across it."
                + ("" if self.time_of_day_s is None else " Times of day hold for the first block only.")
            )


@contextmanager
def damaged(what: str) -> Iterator[None]:
    """Turn whatever a library raises on a broken file into our error. Its text may quote the header."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise_if_short(error)
        raise InputError(f"The {what} is damaged or incomplete; export or copy it again.") from error
