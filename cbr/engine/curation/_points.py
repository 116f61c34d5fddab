"""The segments of one recording as points, measured from its usual segment. No library has a part in them."""

from collections.abc import Sequence

import numpy as np

from cbr.engine import features
from cbr.engine.curation.space import some_rows
from cbr.engine.features.ecg_odds import premature_log_odds
from cbr.engine.features.resampling import padded_rows, resampled
from cbr.engine.sequences import as_segments
from signals.arrays import Floats
from signals.segment.rows import as_table
from signals.segment.types import Segment

_WIDTH, _MOST_STUDIED, _AT_ONCE = 32, 4000, 8192
_SHAPE_POINTS = 70
# A family weighs less in a recording in which it scatters more than usual, and more where it is steady.
_USUAL_SCATTER, _LEAST_SCATTER, _SCATTER_POWER = 0.4, 0.1, 0.3
_FAR = 10.0
_WEIGHT_OF_DESCRIPTORS = 0.4

# For each family of a beat: its context, how far doubtful beats commonly differ in it, and its weight.
# All were chosen on MIT-BIH DS1 and every third record of the Supraventricular Arrhythmia Database.
_OF_A_BEAT = {
    "complex": ("", 0.71, 0.076),
    "p_wave": ("", 0.15, 0.017),
    "t_wave": ("", 0.22, 0.042),
    "size": ("", 0.22, 0.011),
    "odds": ("", 2.6, 0.014),
    "interval": ("rr_minutes", 0.22, 0.046),
    "earliness": ("rr_local_z rr_upper_z rr_minutes_z rr_whole_z", 2.5, 0.013),
    "step": ("rr_previous_z rr_recent_z", 1.7, 0.024),
    "pause": ("rr_after", 0.22, 0.01),
    "rebound": ("rr_next_z", 1.5, 0.011),
    "pair": ("rr_pair", 0.15, 0.035),
    "run": ("rr_run_onset rr_run_end rr_long_dip", 0.31, 0.012),
    "fit": ("qrs_fit qrs_local_fit qrs_slope_fit", 1.9, 0.043),
    "ends": ("qrs_start_fit qrs_end_fit", 1.7, 0.015),
    "oddness": ("qrs_z beat_z every_lead_z", 1.5, 0.039),
    "distance": ("qrs_distance", 0.83, 0.066),
    "width": ("qrs_breadth qrs_broadening", 0.23, 0.05),
    "conduction": ("qrs_brisk_s qrs_steep_s qrs_raised_s qrs_travel_s", 0.034, 0.017),
    "repolarisation": ("t_discord t_concord t_fit", 0.46, 0.01),
    "p_change": ("p_change p_local_change", 0.6, 0.013),
    "p_steadiness": ("p_steadiness p_repeats", 0.25, 0.017),
    "relatives": ("relatives_distance", 0.6, 0.014),
    "relatives_timing": ("relatives_early relatives_pause p_relatives_early", 0.33, 0.023),
}


def points_of(segments: Sequence[Segment], kind: str) -> Floats:
    """A row for each segment, where near means similar. Half precision keeps a day's beats under 10 MB."""
    starts = range(0, len(segments), _AT_ONCE)
    of_beats = features.FEATURE_SETS[features.suited_to(segments[:_AT_ONCE], kind)] is features.ecg.FEATURES
    parts = _beat_parts(segments, starts) if of_beats else _described_parts(segments, kind)
    points = np.hstack(parts)
    studied = _some(points).astype(float)
    axes = np.linalg.eigh(studied.T @ studied)[1][:, ::-1][:, :_WIDTH]
    return (points @ axes.astype(np.float32)).astype(np.float16)


def _beat_parts(beats: Sequence[Segment], starts: range) -> list[Floats]:
    names = list(beats[0].context)
    table = np.vstack([as_table([one.context for one in beats[at : at + _AT_ONCE]], names) for at in starts])
    context = _Context(zip(names, table.T, strict=True))
    samples = (padded_rows([one.samples for one in beats[at : at + _AT_ONCE]]) for at in starts)
    families = _shapes(np.vstack([resampled(*rows, _SHAPE_POINTS).astype(np.float32) for rows in samples]))
    families["odds"] = premature_log_odds(context).clip(-4, 4)[:, None]
    for family, (own, _, _) in _OF_A_BEAT.items():
        if own:
            families[family] = np.column_stack([context[name] for name in own.split()])
    for family in ("earliness", "step", "rebound"):
        families[family] = np.arcsinh(families[family] / 2)
    for family in ("fit", "ends"):
        families[family] = np.log(1.02 - families[family].clip(-1, 1))
    return [_from_usual(families[name] / unit, weight) for name, (_, unit, weight) in _OF_A_BEAT.items()]


class _Context(dict[str, Floats]):
    """Columns by name. One that an earlier release did not store is unknown throughout."""

    def __missing__(self, name: str) -> Floats:
        return np.full(len(next(iter(self.values()))), np.nan)


def _shapes(waves: Floats) -> dict[str, Floats]:
    """The three waves of each beat, each less its own level, and the beat's size against the usual one."""
    sizes = np.ptp(waves, axis=1, keepdims=True) + 1e-9
    usual = np.median(sizes)
    scaled = waves / np.sqrt(sizes * usual)

    def part(first: int, stop: int, step: int) -> Floats:
        means = scaled[:, first:stop].reshape(len(waves), -1, step).mean(axis=2)
        return means - means.mean(axis=1, keepdims=True)

    shapes = {"p_wave": part(6, 24, 2), "complex": part(22, 40, 1), "t_wave": part(38, 70, 4)}
    return shapes | {"size": np.log(sizes / usual)}


def _described_parts(segments: Sequence[Segment], kind: str) -> list[Floats]:
    """The kind's own families of descriptors, in units of their spread in this recording."""
    feature_set = features.FEATURE_SETS[features.suited_to(segments, kind)]
    families = feature_set.describe(as_segments(segments, kind), _WIDTH)
    families.pop(feature_set.waveform or "", None)
    parts = []
    for columns in map(_centred, families.values()):
        spreads = np.sqrt((columns**2).mean(axis=0) * columns.shape[1])
        parts.append(_from_usual(columns / np.maximum(spreads, 1e-6), _WEIGHT_OF_DESCRIPTORS / len(families)))
    return parts


def _from_usual(columns: Floats, weight: float) -> Floats:
    """The weighted differences from the usual segment. Those beyond `_FAR` count by their logarithm."""
    offsets = _centred(columns)
    lengths = np.sqrt((offsets**2).sum(axis=1, keepdims=True)) + 1e-9
    gain = (_USUAL_SCATTER / (np.median(_some(lengths)) + _LEAST_SCATTER)) ** _SCATTER_POWER
    drawn_in = _FAR * np.arcsinh(gain * lengths / _FAR)
    return (offsets * (drawn_in / lengths * np.sqrt(weight))).astype(np.float32)


def _centred(columns: Floats) -> Floats:
    """Each column less its median, with zero for what is unknown."""
    known = np.isfinite(columns)
    ordered = np.sort(_some(np.where(known, columns, np.inf)), axis=0)
    medians = ordered[np.isfinite(ordered).sum(axis=0) // 2, np.arange(columns.shape[1])]
    known &= np.isfinite(medians)
    return np.subtract(columns, medians, out=np.zeros(columns.shape, np.float32), where=known)


def _some(rows: Floats) -> Floats:
    """At most `_MOST_STUDIED` rows. They are drawn at random, as even steps would beat against a bigeminy."""
    return rows if len(rows) <= _MOST_STUDIED else rows[some_rows(len(rows), _MOST_STUDIED)]
