"""The recurring beat shapes of a recording, and the model of one (Escrivá Muñoz et al., section 2.2)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from signals.arrays import Floats, Ints, Progress, no_progress
from signals.errors import InputError
from signals.ranges import require_between
from signals.recording import Channel, ChannelRole, Recording
from signals.segment.types import Timeline
from signals.synthesis.beats import Beat, Boundary, cut_beats, lead_share
from signals.synthesis.fourier import POINTS, USUAL_HARMONICS, FourierModel, fit_fourier

USUAL_THRESHOLD = 0.85
BOUNDARIES: dict[str, Boundary] = {"minima": "minima", "aligned": "aligned"}

_SHAPES_KEPT = 8


@dataclass(frozen=True, eq=False)
class Templates:
    """Standardised shapes of 200 points, the commonest first. Beat i belongs to `shapes[assignment[i]]`."""

    shapes: Floats
    counts: Ints
    assignment: Ints


@dataclass(frozen=True, eq=False)
class BeatTemplates:
    """The templates of one channel, and the times of its beats' peaks.

    `counts` covers every template. Only the eight commonest keep their shape, with the median mean (`levels`)
    and standard deviation (`sizes`) of their beats.
    """

    role: ChannelRole
    unit: str
    counts: Ints
    shapes: Floats
    levels: Floats
    sizes: Floats
    peaks_s: Floats
    assignment: Ints

    def model(self, template: int = 0, harmonics: int | None = None) -> FourierModel:
        """The Fourier model of a template, at the usual level and size of its beats."""
        require_between("The template's number", template + 1, 1, len(self.shapes))
        fitted = fit_fourier(
            self.shapes[template], USUAL_HARMONICS[self.role] if harmonics is None else harmonics
        )
        scale = float(self.sizes[template])
        offset = float(self.levels[template]) + scale * fitted.offset
        return replace(fitted, offset=offset, scale=scale, role=self.role, unit=self.unit)

    def correlation(self, model: FourierModel, template: int = 0) -> float:
        """How well `model` follows the template as it was found, before tapering."""
        return float(np.corrcoef(model.waveform(), self.shapes[template])[0, 1])

    def as_dict(self) -> dict[str, Any]:
        return {name: np.asarray(value).tolist() for name, value in vars(self).items()}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "BeatTemplates":
        arrays = {name: np.array(value) for name, value in stored.items() if isinstance(value, list)}
        return cls(ChannelRole(stored["role"]), stored["unit"], **arrays)


def find_templates(
    beats: Floats, threshold: float = USUAL_THRESHOLD, progress: Progress = no_progress
) -> Templates:
    """Group the rows of `beats` in order.

    Each joins the template that it correlates with best, as a count-weighted mean, if that correlation
    exceeds `threshold`; otherwise it starts a new one.
    """
    require_between("The correlation threshold", threshold, 0, 0.999)
    beats = _standardised(np.asarray(beats, dtype=float))
    sums, shapes = np.zeros_like(beats), np.zeros_like(beats)
    assignment, found = np.empty(len(beats), dtype=int), 0
    for index, beat in enumerate(beats):
        correlations = shapes[:found] @ beat / len(beat)
        best = int(np.argmax(correlations)) if found and correlations.max() > threshold else found
        found = max(found, best + 1)
        sums[best] += beat
        shapes[best] = sums[best] / sums[best].std()
        assignment[index] = best
        if index % 1000 == 0:
            progress(index / len(beats))
    counts = np.bincount(assignment)
    order = np.argsort(-counts, kind="stable")
    return Templates(shapes[order], counts[order], np.argsort(order)[assignment])


def modellable_channel(recording: Recording, name: str | None = None) -> Channel:
    """The channel called `name`, or else the first impedance cardiogram, pressure or ECG."""
    channels = [channel for channel in recording.with_role(*USUAL_HARMONICS) if name in (None, channel.name)]
    if not channels:
        called = "" if name is None else f" called {name!r}"
        raise InputError(
            f"The recording has no ICG, ECG or pressure channel{called}; give a channel that role."
        )
    return channels[0]


def beat_templates(
    channel: Channel,
    timeline: Timeline,
    threshold: float = USUAL_THRESHOLD,
    boundary: Boundary | None = None,
    progress: Progress = no_progress,
) -> BeatTemplates:
    """Cut `channel` into beats and find their templates.

    The cut is the paper's, at the minima, unless `boundary` says otherwise. An ECG is cut `aligned`, because
    its minimum lies inside the QRS complex.
    """
    boundary = boundary or ("aligned" if channel.role == ChannelRole.ECG else "minima")
    beats = list(cut_beats(channel, timeline, boundary))
    if not beats:
        raise InputError(f"Channel {channel.name!r} has no whole beat; give a longer or cleaner recording.")
    peak_phase = lead_share(channel.role) if boundary == "aligned" else None
    resampled = np.array([_on_common_grid(beat, peak_phase) for beat in beats])
    peaks_s = np.array([beat.peak_s for beat in beats])
    found = find_templates(resampled, threshold, progress)
    shapes = found.shapes[:_SHAPES_KEPT]
    members = [resampled[found.assignment == template] for template in range(len(shapes))]
    levels = np.array([np.median(rows.mean(axis=1)) for rows in members])
    sizes = np.array([np.median(rows.std(axis=1)) for rows in members])
    return BeatTemplates(
        channel.role, channel.unit, found.counts, shapes, levels, sizes, peaks_s, found.assignment
    )


def _on_common_grid(beat: Beat, peak_phase: float | None) -> Floats:
    """With `peak_phase` the peak is moved there, so that an uneven rhythm does not split one shape into many."""
    phase = np.arange(POINTS) / POINTS
    if peak_phase is not None:
        own_phase = (beat.peak_s - beat.start_s) / (beat.end_s - beat.start_s)
        phase = np.interp(phase, [0, peak_phase, 1], [0, own_phase, 1])
    count = len(beat.samples)
    resampled: Floats = CubicSpline(np.arange(count) / count, beat.samples)(phase)
    return resampled


def _standardised(rows: Floats) -> Floats:
    if rows.ndim != 2 or not rows.size or not np.isfinite(rows).all() or not np.ptp(rows, axis=1).all():
        raise InputError("A beat is flat or has missing values; give one whole beat in each row.")
    standardised: Floats = (rows - rows.mean(axis=1, keepdims=True)) / rows.std(axis=1, keepdims=True)
    return standardised
