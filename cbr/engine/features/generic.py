"""Descriptors of any short sequence: its shape, how large and long it is, and how rough."""

from collections.abc import Sequence

import numpy as np

from cbr.engine.features.base import Columns, FeatureSet
from cbr.engine.features.resampling import padded_rows, resampled
from signals.arrays import Floats, Ints
from signals.segment.types import Segment

_SHAPE_POINTS = 16
_MOST_SHAPE_POINTS = 64
_TINY = 1e-9
_LAGS = np.arange(12)
# Bartlett's window on the autocovariance gives a smooth spectrum that is never negative, at any length.
_TO_SPECTRUM = ((2 - (_LAGS == 0)) * (1 - _LAGS / len(_LAGS)))[:, None] * np.cos(
    2 * np.pi * _LAGS[:, None] * np.linspace(0.06, 0.48, 6)
)


def describe(segments: Sequence[Segment], points: int) -> Columns:
    rows, lengths = padded_rows([one.samples for one in segments])
    inside = np.arange(rows.shape[1]) < lengths[:, None]
    level = (rows * inside).sum(axis=1) / lengths
    swing = np.ptp(rows, axis=1)
    # A flat sequence must not have its rounding error blown up into a shape.
    floor = 1e-4 * np.abs(level) + _TINY
    unit = (rows - level[:, None]) / (swing + floor)[:, None]
    deviation = np.sqrt((unit**2 * inside).sum(axis=1) / lengths)
    standard = unit / (deviation + 1e-3)[:, None]
    steps = np.diff(unit, axis=1)
    step_sizes = _sizes(steps, lengths - 1)
    bend_sizes = _sizes(np.diff(steps, axis=1), lengths - 2)
    log_swing = np.log(swing + floor)[:, None]
    shape_points = min(max(_SHAPE_POINTS, points // 2), _MOST_SHAPE_POINTS)
    return {
        "waveform": resampled(standard, lengths, points),
        "shape": resampled(standard, lengths, shape_points),
        "swing": log_swing + np.log(np.column_stack([np.ones(len(rows)), deviation + 0.01])),
        "length": np.log(lengths)[:, None],
        "level": _coarse(level, swing + floor)[:, None],
        "timing": _timing(unit, steps, lengths),
        "asymmetry": _asymmetry(unit, standard * inside, steps, lengths),
        "roughness": _roughness(steps, step_sizes, bend_sizes, lengths),
        "spectrum": _spectrum(steps),
        "steepness": log_swing + np.log(np.column_stack([step_sizes, bend_sizes]) + 0.01),
    }


def _coarse(level: Floats, swing: Floats) -> Floats:
    """Rounded to a small part of the swing, so that levelled sequences all have exactly one level."""
    grid = np.exp2(np.floor(np.log2(swing)) - 5)
    return np.round(level / grid) * grid


def _sizes(differences: Floats, counts: Ints) -> Floats:
    """The largest, mean and median size of each row's first `counts` differences."""
    sizes = np.abs(differences) * (np.arange(differences.shape[1]) < counts[:, None])
    ordered, counts = np.sort(sizes, axis=1), np.maximum(counts, 1)
    median = ordered[np.arange(len(sizes)), -1 - counts // 2]
    return np.column_stack([ordered[:, -1], sizes.sum(axis=1) / counts, median])


def _timing(unit: Floats, steps: Floats, lengths: Ints) -> Floats:
    """When the peak, the trough and the steepest rise and fall come, and how far apart the ends lie."""
    moments = np.column_stack([unit.argmax(1), unit.argmin(1), steps.argmax(1), steps.argmin(1)])
    return np.column_stack([moments / np.maximum(lengths - 1, 1)[:, None], unit[:, -1] - unit[:, 0]])


def _asymmetry(unit: Floats, standard: Floats, steps: Floats, lengths: Ints) -> Floats:
    top, squares = unit.max(axis=1), standard * standard
    return np.column_stack(
        [
            top,
            top - unit[:, 0],
            top - unit[:, -1],
            np.arcsinh((squares * standard).sum(axis=1) / lengths),
            np.log1p((squares * squares).sum(axis=1) / lengths),
            (steps > 0).sum(axis=1) / lengths,
            np.log((steps.max(axis=1) + 0.02) / (0.02 - steps.min(axis=1))),
        ]
    )


def _roughness(steps: Floats, step_sizes: Floats, bend_sizes: Floats, lengths: Ints) -> Floats:
    travel = step_sizes[:, 1] * (lengths - 1)
    turns = (steps[:, 1:] * steps[:, :-1] < 0).sum(axis=1)
    ratios = (bend_sizes + 0.005) / (step_sizes + 0.005)
    return np.log(np.column_stack([step_sizes + 0.005, ratios, travel + 0.1, turns + 1]))


def _spectrum(steps: Floats) -> Floats:
    padded = np.concatenate([steps, np.zeros((len(steps), len(_LAGS) - 1))], axis=1)
    shifted = np.lib.stride_tricks.sliding_window_view(padded, steps.shape[1], axis=1)
    return np.log(np.einsum("nlt,nt->nl", shifted, steps) @ _TO_SPECTRUM + 0.003)


FEATURES = FeatureSet(
    describe=describe,
    captions={
        "waveform": "Local patterns",
        "shape": "Shape",
        "swing": "Swing",
        "length": "Length",
        "level": "Mean level",
        "timing": "Timing of peak and trough",
        "asymmetry": "Balance of rise and fall",
        "roughness": "Roughness",
        "spectrum": "Slow and fast variation",
        "steepness": "Steepness",
    },
    emphasis={"waveform": 0.0, "swing": 1.5, "length": 2.0},
    waveform="waveform",
    balances=(0.0, 0.5),
    plain_context=True,
    scale_matters=True,
)
