"""A list of intervals checked against the clock beside it: repeated packets, ticks, and time unaccounted for."""

import numpy as np

from signals.arrays import Bools, Floats

BLUETOOTH_HZ = 1024
"""Chest straps send their intervals in ticks of this rate, which look like milliseconds."""

# A strap sends a packet about once a second, with at most this many intervals.
_LONGEST_PACKET = 9
_NEIGHBOURS, _FEWEST_NEIGHBOURS = 150, 20
_SLACK_S, _SLACK_SHARE = 3.0, 0.015
_SHORTEST_TO_TELL_TICKS_S = 100


def are_ticks(values: Floats, clock_s: Floats) -> bool:
    """Whether these, read as ms, gain steadily on the clock just as ticks of 1/1024 s would."""
    steps_s = np.diff(clock_s)
    if np.ptp(clock_s) < _SHORTEST_TO_TELL_TICKS_S or np.ptp(steps_s) < 0.01:
        return False
    values = np.nan_to_num(values)
    counted, heard_s = np.cumsum(values), _heard_s(values / 1000, clock_s)
    per_second, start = np.polyfit(heard_s, counted, 1) if heard_s[-1] > 0 else (0, 0)
    strays_s = np.percentile(np.abs(counted - start - per_second * heard_s), 95) / 1000
    return bool(abs(per_second - BLUETOOTH_HZ) < 6 and strays_s < _SLACK_S / 2)


def repeated_rows(rr_ms: Floats, clock_s: Floats) -> Bools:
    """The rows that repeat those just above, if the clock has no room for them and agrees once they are gone."""
    rr_s = np.nan_to_num(rr_ms) / 1000
    elapsed_s = _heard_s(rr_s, clock_s)[-1]
    outer_s = rr_s[
        (clock_s == clock_s[0]) | (clock_s == clock_s[-1])
    ].sum()  # The stamps need not span these.
    if rr_s.sum() - outer_s - elapsed_s > _SLACK_S:
        for stamps_s in (clock_s, np.zeros(len(clock_s))):  # A copy may bear the stamp of a later packet.
            repeated = _without_room(_copies(rr_ms, stamps_s), rr_s, clock_s)
            if _agree(rr_s[~repeated][1:].sum(), elapsed_s):
                return repeated
    return np.zeros(len(rr_ms), bool)


def disagreement(name: str, counted_s: float, elapsed_s: float, packet_s: float = 0.0) -> list[str]:
    """A warning if the beats and their gaps do not last as long as the clock ran, give or take a packet."""
    if _agree(counted_s, elapsed_s, packet_s):
        return []
    cause = (
        "some may be repeated, or their unit may be wrong (--unit)"
        if counted_s > elapsed_s
        else "beats may be missing in places that cannot be told"
    )
    return [
        f"The intervals in “{name}” add up to {counted_s:,.0f} s, "
        f"but the file's clock ran for {elapsed_s:,.0f} s: {cause}."
    ]


def _agree(counted_s: float, elapsed_s: float, packet_s: float = 0.0) -> bool:
    return abs(counted_s - elapsed_s) <= max(_SLACK_S + packet_s, _SLACK_SHARE * elapsed_s)


def _heard_s(rr_s: Floats, clock_s: Floats) -> Floats:
    """The clock without the silences that neither of the packets around them fills."""
    steps_s = np.diff(clock_s)
    packet = np.cumsum(np.r_[0, steps_s > 0])
    lengths_s = np.bincount(packet, rr_s)
    filled_s = np.maximum(lengths_s[packet[1:]], lengths_s[packet[:-1]])
    return np.cumsum(np.r_[0, np.where(steps_s > filled_s + _SLACK_S, filled_s, steps_s)])


def _copies(rr_ms: Floats, stamps_s: Floats) -> list[slice]:
    """Each run of rows that equals the run just above it, in its values and its stamps."""
    rows, found, at = list(zip(rr_ms.tolist(), stamps_s.tolist(), strict=True)), [], 1
    while at < len(rows):
        lengths = range(1, min(_LONGEST_PACKET, at) + 1)
        length = min(
            (n for n in lengths if rows[at] == rows[at - n] and rows[at : at + n] == rows[at - n : at]),
            default=0,
        )
        found += [slice(at, at + length)] if length else []
        at += length or 1
    return found


def _without_room(copies: list[slice], rr_s: Floats, clock_s: Floats) -> Bools:
    """Which of the copied rows the clock has no room for.

    Two beats may be equal by chance. Without the second, the clock stays ahead by just its length.
    """
    repeated = np.zeros(len(rr_s), bool)
    for rows in copies:
        repeated[rows] = True
    lag_s = clock_s - np.cumsum(np.where(repeated, 0, rr_s))
    for rows in (
        rows for rows in copies if rows.stop - rows.start == 1 and rows.stop < len(rr_s) - _FEWEST_NEIGHBOURS
    ):
        before, after = (
            slice(max(0, rows.start - _NEIGHBOURS), rows.start),
            slice(rows.stop - 1, rows.stop + _NEIGHBOURS),
        )
        room_s, length_s = lag_s[after].min() - lag_s[before].min(), rr_s[rows].sum()
        if 0.8 * length_s <= room_s < length_s + _SLACK_S / 2:
            repeated[rows] = False
            lag_s[before] += length_s  # The same as lowering all that follow.
    return repeated
