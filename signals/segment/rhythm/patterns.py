"""Named numbers that describe a stretch of beat intervals.

All work on the logarithm of the intervals, so a difference is a relative change and means the same at any rate.
Fibrillation is large changes with no order in them. Ectopic beats make large changes that recur, and sinus
arrhythmia makes large changes that follow from the intervals before.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from signals.arrays import Floats

FEWEST_INTERVALS = 10

Patterns = dict[str, Floats]

# A Holter recorder's 128 samples a second time a beat to 1% of an interval, so finer changes say nothing.
_RESOLUTION = 0.01
_PREMATURE = 0.12
_ON_PACE = 0.035
_PAIRS_AT_ONCE = 500_000


def patterns_of(stretches_ms: Sequence[Floats]) -> Patterns:
    """A value for each stretch, under names of the form `family_detail`."""
    by_length = defaultdict(list)
    for position, rr_ms in enumerate(stretches_ms):
        by_length[max(len(rr_ms), FEWEST_INTERVALS)].append(position)
    found: Patterns = defaultdict(lambda: np.empty(len(stretches_ms)))
    for length, positions in by_length.items():
        step = 1 + _PAIRS_AT_ONCE // length**2
        for start in range(0, len(positions), step):
            part = positions[start : start + step]
            rows = np.log(np.maximum([np.resize(stretches_ms[one], length) for one in part], 1.0))
            for describe in (_spread, _steps, _waves, _recurrence, _prematurity, _pace):
                for name, values in describe(rows.astype(np.float32)).items():
                    found[name][part] = values
    return dict(found)


def _percentiles(rows: Floats, *percents: int) -> Floats:
    """A row for each of `percents`. NumPy's own takes several times as long on rows this short."""
    places = np.array(percents) / 100 * (rows.shape[1] - 1)
    ordered, below = np.sort(rows, axis=1), places.astype(int)
    above, share = np.ceil(places).astype(int), places - below
    return (ordered[:, below] * (1 - share) + ordered[:, above] * share).T


def _size(changes: Floats) -> Floats:
    return np.log(changes + _RESOLUTION)


def _spread(rows: Floats) -> Patterns:
    least, low, lower, middle, upper, high, most = _percentiles(rows, 0, 10, 25, 50, 75, 90, 100)
    return {
        "rate_usual": middle,
        "rate_fastest": low,
        "rate_slowest": high,
        "spread_middle": _size(upper - lower),
        "spread_wide": _size(high - low),
        "spread_shortest": _size(middle - least),
        "spread_longest": _size(most - middle),
        "spread_lean": _size(high - middle) - _size(middle - low),
        "spread_tails": _size(most - least) - _size(upper - lower),
    }


def _steps(rows: Floats) -> Patterns:
    found: dict[str, Floats] = {}
    steps = np.diff(rows)
    for lag in (1, 2, 3, 4):
        sizes = _size(_percentiles(np.abs(rows[:, lag:] - rows[:, :-lag]), 25, 50, 75))
        found |= {
            f"steps_{lag}_{name}": size for name, size in zip(("small", "usual", "large"), sizes, strict=True)
        }
    usual = [found[f"steps_{lag}_usual"] + found[f"steps_{lag}_large"] for lag in (1, 2, 3, 4)]
    fall, rise = -steps.min(axis=1), steps.max(axis=1)
    return found | {
        "steps_fall": _size(np.abs(fall)),
        "steps_rise": _size(np.abs(rise)),
        "steps_uneven": found["steps_1_large"] - found["steps_1_small"],
        "steps_calmest": _size(sliding_window_view(np.abs(steps), 5, axis=1).mean(axis=2).min(axis=1)),
        "steps_lean": (steps**3).mean(axis=1) / (np.abs(steps**3).mean(axis=1) + _RESOLUTION**3),
        "cycle_2": usual[1] - usual[0],
        "cycle_3": usual[2] - np.minimum(usual[0], usual[1]),
        "cycle_4": usual[3] - usual[0],
    }


def _waves(rows: Floats) -> Patterns:
    """How far each interval follows from those before it, as it does when breathing drives the heart."""
    # Clipped, so that one missed beat does not hide a wave.
    low, high = _percentiles(rows, 5, 95)[:, :, None]
    centred = np.clip(rows, low, high)
    centred -= centred.mean(axis=1, keepdims=True)
    power = (centred**2).mean(axis=1) + _RESOLUTION**2 / 4
    found = {
        f"waves_{lag}": (centred[:, lag:] * centred[:, :-lag]).mean(axis=1) / power for lag in range(1, 6)
    }
    for order, left in enumerate(_unexplained(centred, 6), 1):
        if order % 2 == 0:
            found[f"waves_unexplained_{order}"] = np.log(left / power + 0.02)
    steps = np.diff(rows)
    bends = np.abs(np.diff(steps))
    return found | {
        "waves_surprise": _size(np.sqrt(left)),
        "waves_turns": (steps[:, 1:] * steps[:, :-1] < 0).mean(axis=1),
        "waves_bends": _size(bends.mean(axis=1)) - _size(np.abs(steps).mean(axis=1)),
    }


def _unexplained(centred: Floats, orders: int) -> list[Floats]:
    """The power that autoregressions of rising order leave, by Burg's recursion."""
    forward, backward, left = centred, centred, [(centred**2).mean(axis=1)]
    for _ in range(orders):
        forward, backward = forward[:, 1:], backward[:, :-1]
        reflection = 2 * (forward * backward).sum(axis=1) / ((forward**2 + backward**2).sum(axis=1) + 1e-9)
        forward, backward = forward - reflection[:, None] * backward, backward - reflection[:, None] * forward
        left.append(left[-1] * (1 - reflection**2).clip(0))
    return left[1:]


def _recurrence(rows: Floats) -> Patterns:
    """How closely runs of one, two and three intervals come again: the clumping of the Poincaré plot."""
    count = rows.shape[1]
    single = np.abs(rows[:, :, None] - rows[:, None, :])
    single[:, np.arange(count), np.arange(count)] = 9.0
    double = np.maximum(single[:, 1:, 1:], single[:, :-1, :-1])
    triple = np.maximum(double[:, 1:, 1:], single[:, :-2, :-2])
    found = {}
    for run, apart in enumerate((single, double, triple), 1):
        for percent in (3, 7):
            shared = np.count_nonzero(apart < percent / 100, axis=(1, 2)) / apart[0].size
            found[f"recurrence_{run}_within_{percent}"] = np.log(shared + 0.003)
    spread = _size(rows.std(axis=1))
    for run, apart in ((2, double), (3, triple)):
        near, far = _size(_percentiles(apart.min(axis=2), 30, 70))
        found |= {f"recurrence_{run}_near": near, f"recurrence_{run}_far": far}
        found[f"recurrence_{run}_for_spread"] = (near + far) / 2 - spread
    chance = found["recurrence_1_within_7"]
    return found | {
        "recurrence_beyond_chance": found["recurrence_2_within_7"] - np.log(np.exp(2 * chance) + 0.003)
    }


def _prematurity(rows: Floats) -> Patterns:
    """Short intervals between longer ones, how they are spaced, and how steady the rhythm is without them."""
    before, own, after = rows[:, :-2], rows[:, 1:-1], rows[:, 2:]
    depth = np.minimum(before, after) - own
    early = depth > _PREMATURE
    count = early.sum(axis=1)
    upper = _percentiles(rows, 75).T
    steps = np.abs(np.diff(rows))
    long = np.minimum(rows[:, 1:], rows[:, :-1]) >= _percentiles(rows, 40).T
    return {
        "early_share": early.mean(axis=1),
        "early_deepest": _size(depth.max(axis=1).clip(0)),
        "early_stands_out": _size(depth.max(axis=1).clip(0)) - _size(_percentiles(steps, 50)[0]),
        "early_second": (early[:, 2:] & early[:, :-2]).mean(axis=1),
        "early_third": (early[:, 3:] & early[:, :-3]).mean(axis=1),
        "early_pause": ((after - before) * early).sum(axis=1) / (count + 1),
        "early_runs": sliding_window_view(rows < upper - 2 * _PREMATURE, 3, axis=1).all(axis=2).mean(axis=1),
        "early_others": _size((steps * long).sum(axis=1) / np.maximum(long.sum(axis=1), 1)),
    }


def _pace(rows: Floats) -> Patterns:
    """How much of the time one steady cycle accounts for, whole, split by false triggers or joined by missed beats."""
    rr = np.exp(rows)
    pairs = rr[:, 1:] + rr[:, :-1]
    sums = np.hstack([pairs, pairs[:, 1:] + rr[:, :-2]])
    # Each interval is tried as the cycle. Sums count less, or twice the cycle would do as well.
    whole, parted = (
        np.count_nonzero(np.abs(rows[:, :, None] - logs[:, None, :]) < _ON_PACE, axis=2)
        for logs in (rows, np.log(sums))
    )
    cycle = np.take_along_axis(rr, (whole + 0.6 * parted).argmax(axis=1)[:, None], axis=1)
    cycles, total = rr / cycle, rr.sum(axis=1) / cycle[:, 0]
    on_pace = np.abs(cycles - np.rint(cycles)) < _ON_PACE * np.sqrt(cycles)
    single = on_pace & (cycles < 1.5)
    kept, missed = single.sum(axis=1) / total, (cycles * (on_pace & ~single)).sum(axis=1) / total
    split = (np.abs(sums / cycle - 1) < _ON_PACE).sum(axis=1) / total
    shifted = ((np.abs(sums / cycle - 2) < _ON_PACE) & ~np.hstack([single[:, 1:], single[:, 2:]])).sum(axis=1)
    steps = np.abs(np.diff(rows))
    both = single[:, 1:] & single[:, :-1]
    return {
        "pace_cycle": np.log(cycle[:, 0]),
        "pace_kept": kept,
        "pace_missed": np.sqrt(missed),
        "pace_split": np.sqrt(split),
        "pace_shifted": np.sqrt(shifted / total),
        "pace_explained": kept + missed + split,
        "pace_faults": (missed + split) / (1.05 - kept.clip(max=1)),
        "pace_jitter": _size(((steps * both).sum(axis=1) + _ON_PACE) / (both.sum(axis=1) + 1)),
        "pace_held": np.sqrt((np.maximum(steps[:, 1:], steps[:, :-1]) < 1.5 * _RESOLUTION).mean(axis=1)),
        # No node conducts as soon after a beat as a detector can trigger again.
        "pace_shortest": _percentiles(rows, 3)[0].clip(max=np.log(400)),
        "pace_too_soon": np.sqrt((rr < 300).mean(axis=1)),
        "pace_far_too_soon": np.sqrt((rr < np.minimum(290, 0.7 * cycle)).mean(axis=1)),
    }
