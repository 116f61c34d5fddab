"""A table that holds only the times of beats, or their sample numbers."""

import re
from dataclasses import replace

import numpy as np

from signals.errors import AmbiguousInput, InputError
from signals.readers import names, units
from signals.readers.content import RR_RANGE_MS
from signals.readers.draft import Signal
from signals.readers.options import ReadOptions
from signals.readers.roles import HEART_ROLES
from signals.readers.table import stated_rate
from signals.readers.table.columns import Column, Table
from signals.readers.table.time_column import counts_rows, elapsed_s, no_rate, stated_unit, unit_of_unix_times
from signals.recording import ChannelRole

_BEAT_EVENT = re.compile(r"(?:heart ?)?beats?|r(?: ?(?:peak|wave))?|qrs|peak|[nlavsfjeq]")
_BEAT_HEADING = re.compile(r"\b(?:r ?peaks?|beats?|qrs|peaks?|r)\b")
# Shorter steps may as well be sample numbers at a usual rate as milliseconds.
_SURELY_MS = 600


def could_be_beat_times(column: Column) -> bool:
    """No heart rate or interval keeps rising for this long, or this far."""
    values = column.values
    open_name = names.is_generic(column.name) or _BEAT_HEADING.search(names.normalised(column.name))
    if (
        not open_name
        or names.role_by_name(column.name, column.unit)
        or len(values) < 8
        or counts_rows(column)
    ):
        return False
    return bool((np.diff(values) > 0).all() and (len(values) >= 40 or values[-1] > 4 * values[0]))


def intervals_between(time: Column | None, table: Table, options: ReadOptions, warnings: list[str]) -> Signal:
    headings = (names.split_unit(heading) for heading in table.headings if not names.mentions_time(heading))
    if empty := next(
        (name for name, unit in headings if names.role_by_name(name, unit) in HEART_ROLES), None
    ):
        raise InputError(f"The column “{empty}” holds no numbers; export the recording again.")
    if time is not None:
        time = _beats_among_events(time, table)
    if time is not None and np.isfinite(time.values).sum() > 2:
        rr_ms = _intervals_ms(time, table, options, warnings)
        if RR_RANGE_MS[0] <= np.median(rr_ms) <= RR_RANGE_MS[1] and np.ptp(rr_ms) > 1:
            warnings.append("The table holds only times, which were read as the times of heartbeats.")
            return Signal("RR", rr_ms, "ms", role=ChannelRole.RR, from_beat_times=True)
    raise InputError("The table holds times but no signal; add a column of heart rate, RR intervals or ECG.")


def _beats_among_events(time: Column, table: Table) -> Column:
    """Breaths, rhythm changes and remarks may be listed between the beats."""
    events = next((c for c in table.columns if c.labels and names.is_kind(c.name)), None)
    if events is None or events.labels is None:
        return time
    beats = [
        code for code, label in enumerate(events.labels) if _BEAT_EVENT.fullmatch(names.normalised(label))
    ]
    return Column(
        time.name, time.unit, np.where(np.isin(events.values, beats), time.values, np.nan), time.is_clock
    )


def _intervals_ms(time: Column, table: Table, options: ReadOptions, warnings: list[str]) -> np.ndarray:
    values = time.values[np.isfinite(time.values)]
    step, rate_hz = np.median(np.diff(values)), options.rate_hz or stated_rate.stated_rate_hz(table)
    if units.is_count(time.unit) and not (rate_hz or options.time_unit or options.unit):
        raise no_rate(f"The times of the beats count {time.unit}")
    told = replace(time, unit=options.unit or time.unit)
    unit = stated_unit(told, options, rate_hz) or unit_of_unix_times(time)
    if unit is None and step > 20:
        if rate_hz and (options.rate_hz or step < _SURELY_MS):
            return 1000 * np.diff(values) / rate_hz
        if step < _SURELY_MS or re.search("sampl|index", f"{time.name} {time.unit}".lower()):
            raise AmbiguousInput(
                f"The values rise by about {step:.0f} and may be the sample numbers of beats: "
                "how many samples are there a second (1000 if they are milliseconds)?",
                "rate_hz",
            )
        warnings.append(
            "The times have no unit and were read as milliseconds (--rate-hz if they count samples)."
        )
        unit = "ms"
    return 1000 * np.diff(elapsed_s(time, unit or "s", table)[0])
