"""The phases of a recording: given, marked in the file, or found in its breathing or heart rate."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from signals.arrays import Floats
from signals.errors import InputError
from signals.recording import Marker
from signals.segment.gaps import crosses_gap, runs
from signals.segment.types import Timeline
from signals.variability.normal import Intervals

GIVEN, MARKERS, BREATHING, HEART_RATE = "given", "markers", "breathing", "heart rate"
SCHEDULE, PRESSURE, MOUTH = "schedule", "pressure", "mouth pressure"
MOST_PHASES = 36
NAME_LENGTH = 40
SHORTEST_S = 10.0
# Nine breaths a minute, where sinus arrhythmia leaves the high band, less a little for the boundaries' jitter.
SLOW_BREATH_S = 6.5

LONGEST_SEARCHED_S = 3600.0
PACED_PER_MIN = (3.0, 12.0)

_MOST_PLAIN_PHASES = 12
_LONGEST_BREATH_S = 20.0
_SHORTEST_BLOCK_S = 35.0
_FEWEST_BREATHS = 4
_SHORTEST_BETWEEN_S = 20.0
_LEAST_RISE_BPM = 7.0

_UPRIGHT = re.compile(
    r"\b(stand(s|ing|up)?|stood|upright|tilt\w*|hut|orthosta\w*|(auf)?stehen|debout)\b", re.I
)
_NOT_UPRIGHT = re.compile(
    r"\b(end\w*|stop\w*|down|back|before|pre|after|post)\b|\bto\W+(sit|lie|supine)", re.I
)
_REST = re.compile(r"\b(rest(ing)?|baseline|supine|lying|ruhe|repos)\b", re.I)
_TILT = re.compile(r"\b(tilt\w*|hut|kipp\w*)\b", re.I)
_SEATED = re.compile(
    r"\b(sits?|sitting|sat|seat\w*|lies?|recover\w*|(hin)?(setz|sitz|lieg|leg)en|assis|marker)\b", re.I
)
_VALSALVA = re.compile(r"valsalva|\b(vm\d*|strain(s|ing)?)\b", re.I)
_OVER = re.compile(r"\b(end\w*|stop\w*|off|release\w*|before|pre|after|post|recover\w*)\b", re.I)
_DEEP = re.compile(r"\b(deep\w*|db|hrdb|dbt|e:i|tiefe?\w*)\b", re.I)
_PACED = re.compile(r"\b(paced|metronom\w*)\b", re.I)
_NUMBER = r"(?<![\d.,:])(\d{1,2}(?:[.,]\d{1,2})?)(?![\d:]|[.,]\d)"
_WITH_UNIT = re.compile(
    _NUMBER + r"\s*(?:(?:/|per |a )\s*min|br?pm|cpm|br(?:eaths?)?\s*(?:/|per|a )|(hz))", re.I
)
_BARE = re.compile(_NUMBER + r"(?!\s*(?:min|s\b|sec|breaths|cycles|x\b))", re.I)
_OF_PACING = re.compile(r"pac(e|ing)|breath|resonan|\brf|atm|atem", re.I)


@dataclass(frozen=True)
class Phase:
    """A named stretch, in seconds from the start of the recording. `source` says how it is known."""

    name: str
    start_s: float
    end_s: float
    source: str = GIVEN

    @property
    def upright(self) -> bool:
        words = self.name.replace("_", " ")
        return bool(_UPRIGHT.search(words)) and not _NOT_UPRIGHT.search(words)

    @property
    def at_rest(self) -> bool:
        return self._says(_REST) and not self.upright

    @property
    def tilted(self) -> bool:
        return self.upright and self._says(_TILT)

    @property
    def valsalva(self) -> bool:
        return self._says(_VALSALVA) and not self._says(_OVER) and not self.at_rest

    @property
    def deep(self) -> bool:
        return self._says(_DEEP) and not self._says(_OVER) and not self.at_rest

    @property
    def paced(self) -> bool:
        """Whether its name speaks of deep or paced breathing, or gives a rate."""
        return self.deep or (self._says(_PACED) and not self._says(_OVER)) or bool(stated_rates([self]))

    @property
    def ends_upright(self) -> bool:
        """Whether its name says that the person no longer stands, or names another test."""
        ending = any(map(self._says, (_NOT_UPRIGHT, _REST, _SEATED)))
        return not self.upright and (ending or self.valsalva or self.paced)

    def overlaps(self, other: "Phase") -> bool:
        return self.start_s < other.end_s and other.start_s < self.end_s

    def _says(self, words: re.Pattern[str]) -> bool:
        return bool(words.search(self.name.replace("_", " ")))


SLOW, _NOT_SLOW = "Slow breathing", "Other breathing"
RISEN = "After the rise"
ASSUMED = "assumed"
_UNMARKED, _NOT_RISEN = "Before the first marker", "Before the rise"
OPENINGS = (_UNMARKED, _NOT_RISEN, _NOT_SLOW)
"""The names that a phase gets for what it comes before or is not."""


def step_name(rate_per_min: float) -> str:
    """The name of a step of paced breathing, from which `stated_rates` reads the rate back."""
    return f"{round(rate_per_min, 2):g}/min"


def stated_rates(phases: Sequence[Phase]) -> dict[Phase, float]:
    """The breaths a minute of each phase whose name gives them, as "6.5/min", "Paced 6" and "0.1 Hz" do.

    A number alone may count the phases. It is a rate only where one such number has a fraction.
    """
    sure: dict[Phase, float] = {}
    bare: dict[Phase, float] = {}
    for one in phases:
        words = one.name.replace("_", " ")
        if one.upright or one.at_rest or one.valsalva or _OVER.search(words):
            continue
        if match := _WITH_UNIT.search(words):
            sure[one] = float(match[1].replace(",", ".")) * (60 if match[2] else 1)
        elif numbers := _BARE.findall(words):
            (sure if _OF_PACING.search(words) else bare)[one] = float(numbers[-1].replace(",", "."))
    rates = sure | (bare if any(rate % 1 == 0.5 for rate in bare.values()) else {})
    return {one: rates[one] for one in phases if PACED_PER_MIN[0] <= rates.get(one, 0) <= PACED_PER_MIN[1]}


def rates_in(text: str) -> list[float]:
    """The rates of a schedule as a user types them: "6.5, 6, 5.5", or with decimal commas "6,5 6 5,5"."""
    spaced = re.sub(r",(?=\s)|;", " ", text)
    decimal_commas = "." not in text and len(spaced.split()) > 1
    try:
        return [float(word) for word in spaced.replace(",", "." if decimal_commas else " ").split()]
    except ValueError:
        raise InputError("The rates of the schedule are not numbers; give them as in 6.5, 6, 5.5.") from None


def schedule(
    rates_per_min: Sequence[float], start_s: float = 0.0, step_s: float = 120.0, rest_s: float = 0.0
) -> list[Phase]:
    """A phase for each step of paced breathing. Each starts with inspiration, and `rest_s` lie between them.

    Raises `InputError` for a rate or a length that cannot be analysed.

    >>> [(one.name, one.start_s) for one in schedule([6.5, 6], start_s=60, rest_s=30)]
    [('6.5/min', 60.0), ('6/min', 210.0)]
    """
    if not len(rates_per_min) or not all(
        PACED_PER_MIN[0] <= one <= PACED_PER_MIN[1] for one in rates_per_min
    ):
        raise InputError(
            "A schedule needs rates of {:g} to {:g} breaths a minute; give those.".format(*PACED_PER_MIN)
        )
    if not (30 <= step_s < np.inf and 0 <= rest_s < np.inf and 0 <= start_s < np.inf):
        raise InputError("A schedule needs steps of 30 s or more, and no negative start or rest; give those.")
    starts_s = (float(start_s + at * (step_s + rest_s)) for at in range(len(rates_per_min)))
    return [
        Phase(step_name(rate), first_s, first_s + step_s, SCHEDULE)
        for rate, first_s in zip(rates_per_min, starts_s, strict=True)
    ]


def overlaid(base: Sequence[Phase], top: Sequence[Phase]) -> list[Phase]:
    """The phases of `top`, and what they leave of those of `base`, in order of time."""
    left = list(base)
    for one in top:
        pieces = [
            [replace(old, end_s=one.start_s), replace(old, start_s=one.end_s)] if old.overlaps(one) else None
            for old in left
        ]
        left = [
            piece
            for old, cut in zip(left, pieces, strict=True)
            for piece in cut or [old]
            if not cut or piece.end_s - piece.start_s >= _SHORTEST_BETWEEN_S
        ]
    return sorted([*left, *top], key=lambda phase: phase.start_s)


def checked(phases: Sequence[Phase], start_s: float, end_s: float) -> list[Phase]:
    """The user's phases in order of time, cut to the stretch. Raises `InputError` for one that cannot be used."""
    if len(phases) > MOST_PHASES:
        raise InputError(f"{len(phases)} phases are too many to compare; give at most {MOST_PHASES}.")
    for phase in phases:
        if not phase.name.strip() or len(phase.name) > NAME_LENGTH or not phase.name.isprintable():
            raise InputError(f"Give each phase a name of 1 to {NAME_LENGTH} printable characters.")
        finite = np.isfinite([phase.start_s, phase.end_s]).all()
        if not finite or min(phase.end_s, end_s) - max(phase.start_s, start_s) < SHORTEST_S:
            raise InputError(
                f"The phase {phase.name!r} must cover at least {SHORTEST_S:g} s between {start_s:.0f} and "
                f"{end_s:.0f} s; move its start or its end."
            )
    return within(phases, start_s, end_s)


def within(phases: Sequence[Phase], start_s: float, end_s: float) -> list[Phase]:
    cut = (Phase(one.name, max(one.start_s, start_s), min(one.end_s, end_s), one.source) for one in phases)
    return sorted((one for one in cut if one.end_s - one.start_s >= SHORTEST_S), key=lambda one: one.start_s)


def from_markers(markers: Sequence[Marker], start_s: float, end_s: float) -> list[Phase]:
    """A phase from each marker on. Too many markers mark events rather than phases, and give none."""
    marked = sorted((one for one in markers if one.time_s < end_s), key=lambda one: one.time_s)
    names = [_UNMARKED, *(one.text.strip()[:NAME_LENGTH] or "Marker" for one in marked)]
    edges_s = [-np.inf, *(float(one.time_s) for one in marked), end_s]
    every = [Phase(name, edges_s[at], edges_s[at + 1], MARKERS) for at, name in enumerate(names)]
    phases = within(every, start_s, end_s)
    tests = stated_rates(phases) or any(one.upright or one.valsalva or one.paced for one in phases)
    most = MOST_PHASES if tests else _MOST_PLAIN_PHASES
    return phases if (len(phases) > 1 or tests) and len(phases) <= most and len(marked) <= 3 * most else []


def slow_blocks(timeline: Timeline) -> list[Phase]:
    """Stretches of over half a minute at about nine breaths a minute or fewer."""
    onsets_s = timeline.breaths_s
    if len(onsets_s) <= _FEWEST_BREATHS or timeline.end_s - timeline.start_s > LONGEST_SEARCHED_S:
        return []
    lengths_s = np.diff(onsets_s)
    whole = (lengths_s <= _LONGEST_BREATH_S) & ~crosses_gap(onsets_s[:-1], onsets_s[1:], timeline.breath_gaps)
    slow = whole & (lengths_s >= SLOW_BREATH_S)
    # One quicker breath does not end a block.
    slow[1:-1] |= slow[:-2] & slow[2:] & whole[1:-1]
    blocks = [
        Phase(SLOW, float(onsets_s[first]), float(onsets_s[stop]), BREATHING)
        for first, stop in runs(slow)
        if stop - first >= _FEWEST_BREATHS
        and onsets_s[stop] - onsets_s[first] >= _SHORTEST_BLOCK_S
        and np.median(lengths_s[first:stop]) >= SLOW_BREATH_S
        and (timeline.breath_source != "estimated" or _unmistakable(timeline, first, stop))
    ]
    longest = sorted(blocks, key=lambda block: block.start_s - block.end_s)[: (_MOST_PLAIN_PHASES - 1) // 2]
    return sorted(longest, key=lambda block: block.start_s)


def _unmistakable(timeline: Timeline, first: int, stop: int) -> bool:
    """Whether these estimated breaths are surely slow breathing.

    The heart rate has ten-second waves of its own. Breathing makes them steady, and larger than elsewhere.
    """
    onsets_s = timeline.breaths_s[first : stop + 1]
    lengths_s = np.diff(onsets_s)
    if len(lengths_s) < 5 or np.percentile(np.abs(lengths_s / np.median(lengths_s) - 1), 75) > 0.12:
        return False
    inside = (timeline.rate_times_s >= onsets_s[0]) & (timeline.rate_times_s <= onsets_s[-1])
    known = np.isfinite(timeline.rate_bpm)
    if (known & ~inside).sum() < known.sum() / 2:
        return True
    return bool(timeline.rate_bpm[known & inside].std() > 1.5 * timeline.rate_bpm[known & ~inside].std())


def around_blocks(blocks: Sequence[Phase], start_s: float, end_s: float) -> list[Phase]:
    """The blocks of slow breathing and the stretches between them."""
    edges_s = [start_s, *(edge_s for block in blocks for edge_s in (block.start_s, block.end_s)), end_s]
    between = [
        Phase(_NOT_SLOW, first_s, last_s, BREATHING)
        for first_s, last_s in zip(edges_s[::2], edges_s[1::2], strict=True)
        if blocks and last_s - first_s >= _SHORTEST_BETWEEN_S
    ]
    return sorted([*blocks, *between], key=lambda phase: phase.start_s)


def around_rise(intervals: Intervals, start_s: float, end_s: float) -> list[Phase]:
    """The stretches before and after an abrupt, lasting rise of the heart rate, such as standing up causes."""
    if not 120 <= end_s - start_s <= LONGEST_SEARCHED_S or intervals.normal_s < 0.8 * (end_s - start_s):
        return []
    normal = intervals.normal
    seconds = np.arange(start_s, end_s)
    rate_bpm = np.interp(seconds, intervals.ends_s[normal], 60_000 / intervals.rr_ms[normal])
    onset = _rise(scipy.ndimage.uniform_filter1d(rate_bpm, 5, mode="nearest"))
    if onset is None:
        return []
    rises_s, falls_s = float(seconds[onset]), start_s + _return(rate_bpm, onset)
    names_and_edges = [(_NOT_RISEN, start_s, rises_s), (RISEN, rises_s, falls_s)]
    phases = [Phase(*one, HEART_RATE) for one in (*names_and_edges, ("Slower again", falls_s, end_s))]
    return within(phases, start_s, end_s)


def _rise(rate_bpm: Floats) -> int | None:
    """The second at which the clearest rise begins: one that comes within 20 s and holds for a minute."""
    minutes = np.lib.stride_tricks.sliding_window_view(rate_bpm, 60)
    if len(minutes) <= 70:
        return None
    before, after = minutes[:-70], minutes[70:]
    level_bpm = np.median(before, axis=1)
    rise_bpm = after[:, :10].mean(axis=1) - level_bpm
    lasting = np.percentile(after, 10, axis=1) > np.percentile(before, 90, axis=1)
    clear = (
        (rise_bpm >= _LEAST_RISE_BPM)
        & lasting
        & (np.median(after, axis=1) >= level_bpm + _LEAST_RISE_BPM / 2)
    )
    if not clear.any():
        return None
    best = int(np.where(clear, after.mean(axis=1) - before.mean(axis=1), -np.inf).argmax())
    still_low = np.flatnonzero(rate_bpm[: best + 70] <= level_bpm[best] + 0.2 * rise_bpm[best])
    return int(still_low[-1])


def _return(rate_bpm: Floats, onset: int) -> int:
    """The second from which the rate is at least a third of the way back for good, or else the last."""
    before_bpm = np.median(rate_bpm[max(onset - 60, 0) : onset + 1])
    later = rate_bpm[onset:]
    splits = np.arange(60, len(later) - 30)
    if not len(splits):
        return len(rate_bpm)
    sums = np.cumsum(later)[splits - 1]
    early_bpm, late_bpm = sums / splits, (later.sum() - sums) / (len(later) - splits)
    best = ((early_bpm - late_bpm) * np.sqrt(splits * (len(later) - splits))).argmax()
    back = early_bpm[best] - late_bpm[best] >= (early_bpm[best] - before_bpm) / 3
    return onset + int(splits[best]) if back else len(rate_bpm)
