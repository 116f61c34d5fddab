"""The beats in a FIT file's `hr` messages, which a strap stores while it is out of reach, as under water.

A message with a time stamp ties the strap's counter of 1/1024 s to the watch's clock. Those that follow have
only the counter's lowest 12 bits for each beat.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

_TICKS_HZ, _FRACTIONS_HZ, _BITS = 1024, 32768, 12
_MOST_DRIFT_S = 1.5


@dataclass
class StoredBeats:
    """Each beat's time on the watch's clock, and the strap's own averaged rate there."""

    times_s: list[float] = field(default_factory=list)
    rates_bpm: list[float] = field(default_factory=list)
    _ticks: int | None = None
    _zero_s: float | None = None

    def take(self, message: Any) -> None:
        raw = {one.name: _listed(one.raw_value) for one in message.fields if not one.is_expanded}
        rates_bpm = raw.get("filtered_bpm", [])
        counted = [ticks for ticks in raw.get("event_timestamp", []) if ticks is not None]
        if counted and any(raw.get("timestamp", [])):
            fraction = next(filter(None, raw.get("fractional_timestamp", [])), 0) / _FRACTIONS_HZ
            self._tie(raw["timestamp"][0] + fraction - counted[0] / _TICKS_HZ)
        for number, ticks in enumerate(counted or self._unpacked(raw.get("event_timestamp_12", []))):
            rate_bpm = rates_bpm[number] if number < len(rates_bpm) else None
            if rate_bpm is None and rates_bpm and not counted:
                break  # The rest of the last message is padding.
            self._ticks = ticks
            self.times_s.append((self._zero_s or 0) + ticks / _TICKS_HZ)
            self.rates_bpm.append(rate_bpm or np.nan)

    def _tie(self, zero_s: float) -> None:
        """Tie the strap's counter to the watch's clock, but only where it has jumped, since it is the finer one."""
        if self._zero_s is None or abs(zero_s - self._zero_s) > _MOST_DRIFT_S:
            self._zero_s = zero_s

    def _unpacked(self, packed: list[int | None]) -> list[int]:
        bits = int.from_bytes(bytes(0xFF if byte is None else byte for byte in packed), "little")
        lowest = [bits >> _BITS * number for number in range(8 * len(packed) // _BITS)]
        ticks, found = self._ticks, []
        for low in lowest:
            ticks = low % 2**_BITS if ticks is None else ticks + (low - ticks) % 2**_BITS
            found.append(ticks)
        return found


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, tuple | bytes) else [value]
