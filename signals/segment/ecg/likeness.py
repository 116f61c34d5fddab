"""How like each beat is to the patient's usual one, which is found without labels.

Beats are arrays of beat by lead by column, as `alignment` gives them, and `early` is `prematurity.earliness`.
A name in `_fit` is a cosine; one in `_z` is the log of a distance over that of the quieter beats nearby.
"""

from collections.abc import Mapping
from itertools import groupby

import numpy as np
import scipy

from signals._highest import highest
from signals.arrays import Bools, Floats, Ints
from signals.segment.ecg.alignment import QRS, TIMES_S, between, cosine, levelled
from signals.segment.ecg.conduction import conduction_context, signature_context
from signals.segment.ecg.prematurity import running_quantile

_P = between(-0.26, -0.06)
_T = between(0.10, 0.36)
_PQ, _QRS_CORE, _T_CORE = between(-0.14, -0.09), between(-0.06, 0.08), between(0.16, 0.30)
_QRS_START, _QRS_END = between(-0.09, 0.0), between(0.0, 0.11)
_QRS_AND_T = between(-0.10, 0.30)
_MOST_CANDIDATES = 300
_MOST_IN_POOL = 2000
_RELATIVES = 16
_ROWS_AT_ONCE = 128  # so that their distances to the pool stay in the processor's cache


def usual_beat(beats: Floats, early: Floats) -> Floats:
    """The median of the commonest shape among the beats that come on time, narrow shapes preferred."""
    candidates = beats[_sample(np.flatnonzero(_on_time(early)), _MOST_CANDIDATES)]
    complexes = _rows(candidates, QRS)
    alike = np.exp(-_unlikeness(complexes, complexes) / 0.15)
    centre = np.argmax(alike.sum(axis=1) / _width_s(candidates) ** 2)
    return np.median(candidates[alike[centre] >= 0.3 * alike[centre].max()], axis=0)


def ordinary_beats(beats: Floats, usual: Floats, early: Floats) -> Bools:
    """Which beats have the usual QRS complex. At least one does."""
    complexes = _rows(beats, QRS)
    fit = cosine(complexes, _rows(usual[None], QRS))
    ordinary = fit >= min(0.85, float(np.quantile(fit, 0.7)))
    # A change of posture alters every beat for minutes; what lasts, and is no broader, is usual too.
    lasting = _running_median(beats, _on_time(early), 120)
    no_broader = _breadth(lasting) < 1.25 * _breadth(usual[None])
    ordinary |= (cosine(complexes, _rows(lasting, QRS)) >= 0.9) & no_broader
    distance = _size(beats - _running_median(beats, ordinary), QRS) / _size(usual[None], QRS)
    close = ordinary & (distance <= np.maximum(0.3, 2.5 * running_quantile(distance, 15, 0.25)))
    return close if close.any() else ordinary


def likeness_context(
    beats: Floats, usual: Floats, ordinary: Bools, early: Floats, shared: Mapping[str, Floats] | None = None
) -> dict[str, Floats]:
    """The measures of each beat's likeness to the usual one and to its relatives, by name.

    Each of the `shared` measures is added as its mean over the beats of like shape.
    """
    local = _running_median(beats, ordinary)
    context = _shape_context(beats, usual[None], local)
    atrial = p_waves(beats)
    # The beats that end the longest intervals are the likeliest to have come from the sinus node.
    late = ordinary & (early >= np.quantile(early[ordinary], 0.8))
    sinus_p = np.median(atrial[late], axis=0)
    p_fit = cosine(atrial, sinus_p)
    timely = ordinary & (early >= np.median(early[ordinary]))
    local_p = _running_median(atrial, timely)
    local_p_fit = cosine(atrial, local_p)
    p_steadiness = running_quantile(local_p_fit, 15, 0.7)

    whole = _rows(beats, _QRS_AND_T)
    relatives = _Relatives(whole)
    from_relatives = np.linalg.norm(whole - relatives.mean(whole), axis=1) + 1e-6
    from_usual = _size(beats - local, _QRS_AND_T) + 0.02 * _size(usual[None], QRS)
    context |= conduction_context(relatives.mean(beats)) | signature_context(usual, len(beats))
    context |= {name: relatives.mean(values) for name, values in (shared or {}).items()}
    return context | {
        "p_change": p_fit - np.median(p_fit[late]),
        "p_local_change": local_p_fit - p_steadiness,
        "p_height": np.clip((atrial * local_p).sum(axis=1) / ((local_p**2).sum(axis=1) + 1e-9), -2, 3),
        "p_steadiness": p_steadiness,
        "p_repeats": running_quantile(cosine(atrial, np.roll(atrial, 1, axis=0)), 10, 0.5),
        "p_relatives_early": _Relatives(atrial).mean(early),
        "relatives_p_fit": cosine(relatives.mean(atrial), sinus_p),
        "relatives_qrs_fit": cosine(relatives.mean(_rows(beats, QRS)), _rows(local, QRS)),
        "relatives_qrs_z": relatives.mean(context["qrs_z"]),
        # An ectopic shape recurs and an artefact does not. Floored, for a beat that is its own only relative.
        "relatives_distance": np.log(np.maximum(from_relatives / from_usual, 0.01)),
        "relatives_early": relatives.mean(early),
        "relatives_pause": relatives.mean(np.diff(early, append=0)),
    }


def _shape_context(beats: Floats, usual: Floats, local: Floats) -> dict[str, Floats]:
    """The measures of how each beat's shape differs from the usual one, by name.

    `local` is the usual beat as it was around each beat.
    """
    unit = _size(usual, QRS)
    change = beats - local
    complexes = _rows(beats, QRS)
    local_fit = cosine(complexes, _rows(local, QRS))
    slopes, local_slopes = np.diff(beats[:, :, QRS]), np.diff(local[:, :, QRS])
    # A ventricular beat pushes its QRS complex one way and its T wave the other.
    pq_shift, qrs_shift, t_shift = (change[:, :, part].mean(axis=2) for part in (_PQ, _QRS_CORE, _T_CORE))
    concord = ((qrs_shift - pq_shift) * (t_shift - pq_shift)).sum(axis=1)
    # Noise seldom strikes all leads at once. A dead lead, which never changes, has no say.
    by_lead = [
        _against_quiet(_size(change[:, [lead]], _QRS_AND_T) / unit)
        for lead in np.flatnonzero(_size(usual.swapaxes(0, 1), QRS) >= 0.2 * unit)
    ]
    return {
        "qrs_fit": cosine(complexes, _rows(usual, QRS)),
        "qrs_local_fit": local_fit,
        "qrs_slope_fit": cosine(slopes, local_slopes),
        "qrs_distance": _size(change, QRS) / unit,
        "qrs_z": _against_quiet(_size(change, QRS) / unit),
        # An aberrantly conducted beat starts as the usual one does; a ventricular beat does not.
        "qrs_start_fit": cosine(_rows(beats, _QRS_START), _rows(local, _QRS_START)),
        "qrs_end_fit": cosine(_rows(beats, _QRS_END), _rows(local, _QRS_END)),
        "qrs_breadth": np.log(_breadth(beats)),
        "qrs_broadening": np.log(_breadth(beats) / _breadth(usual)),
        "beat_fit": cosine(_rows(beats, _QRS_AND_T), _rows(local, _QRS_AND_T)),
        "beat_z": _against_quiet(_size(change, _QRS_AND_T) / unit),
        "every_lead_z": np.min(by_lead, axis=0),
        "t_z": _against_quiet(_size(change, _T) / unit),
        "t_discord": np.linalg.norm(qrs_shift - t_shift, axis=1) / unit,
        "t_concord": np.sign(concord) * np.sqrt(np.abs(concord)) / unit,
        "t_fit": cosine(_rows(beats, _T), _rows(local, _T)),
        "p_z": _against_quiet(_size(change, between(-0.3, -0.1)) / unit),
        "previous_fit": cosine(complexes, _rows(np.concatenate([usual, beats[:-1]]), QRS)),
        "next_fit": cosine(complexes, _rows(np.concatenate([beats[1:], usual]), QRS)),
        "previous_usual_fit": np.concatenate([[1.0], local_fit[:-1]]),
    }


class _Relatives:
    """Each beat with the few most like it. Together they show a timing or a P wave that noise hides in one."""

    def __init__(self, rows: Floats) -> None:
        pool = _sample(np.arange(len(rows)), _MOST_IN_POOL)
        count = min(_RELATIVES, len(pool))
        nearest, apart = _nearest_in_pool(rows, pool, count)
        positions = np.column_stack([np.arange(len(rows)), pool[nearest]])
        # A beat that is one of a kind, as in a short strip, is thus left to itself.
        weights = np.exp(-np.pad(apart, ((0, 0), (1, 0))) / 0.15)
        weights /= weights.sum(axis=1, keepdims=True)
        starts = np.arange(0, weights.size + 1, count + 1)
        self._weights = scipy.sparse.csr_array((weights.ravel(), positions.ravel(), starts), (len(rows),) * 2)

    def mean(self, values: Floats) -> Floats:
        return (self._weights @ values.reshape(len(values), -1)).reshape(values.shape)


def _nearest_in_pool(rows: Floats, pool: Ints, count: int) -> tuple[Ints, Floats]:
    """For each row, the places in `pool` of the `count` likest other rows, and their unlikeness."""
    if len(rows) <= _ROWS_AT_ONCE:  # so few are all in the pool, and are compared plainly
        apart = _unlikeness(rows, rows[pool])
        np.fill_diagonal(apart, np.inf)
        places = np.argpartition(apart, count - 1, axis=1)[:, :count]
        return places, np.take_along_axis(apart, places, axis=1)
    nearest, distances = np.empty((len(rows), count), np.intp), np.empty((len(rows), count), rows.dtype)
    energies = (rows**2).sum(axis=1)
    # Both the products and the sums of energies come as one matrix product each, which is quickest.
    others, ones = np.ascontiguousarray(4 * rows[pool].T), np.ones_like(energies)
    own_energies, other_energies = (
        np.column_stack([energies, ones]),
        np.array([ones, energies + 1e-9])[:, pool],
    )
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        part = slice(start, start + _ROWS_AT_ONCE)
        alike = rows[part] @ others
        alike /= own_energies[part] @ other_energies
        own = np.arange(*np.searchsorted(pool, [part.start, part.stop]))
        alike[pool[own] - start, own] = -np.inf
        nearest[part] = highest(alike, count)
        distances[part] = np.maximum(2 - np.take_along_axis(alike, nearest[part], axis=1), 0)
    return nearest, distances


def _on_time(early: Floats) -> Bools:
    return early >= min(-0.05, float(np.median(early)))


def _against_quiet(distances: Floats) -> Floats:
    distances = distances + 0.01
    return np.log(distances / running_quantile(distances, 10, 0.3))


def _sample(positions: Ints, most: int) -> Ints:
    """At most `most` of the positions. Not every nth, which in bigeminy would take one kind of beat only."""
    if len(positions) <= most:
        return positions
    return np.sort(np.random.default_rng(0).choice(positions, most, replace=False))


def _rows(beats: Floats, part: slice) -> Floats:
    return levelled(beats[:, :, part]).reshape(len(beats), -1)


def _size(beats: Floats, part: slice) -> Floats:
    return np.linalg.norm(_rows(beats, part), axis=1) + 1e-6


def p_waves(beats: Floats) -> Floats:
    """The stretch before the QRS complex, smoothed and with its slope removed."""
    waves = levelled(scipy.ndimage.gaussian_filter1d(beats[:, :, _P], 1.0, axis=2, mode="nearest"))
    ramp = levelled(TIMES_S[_P]).astype(np.float32)
    return (waves - (waves @ ramp)[:, :, None] * ramp / (ramp @ ramp)).reshape(len(beats), -1)


def _unlikeness(rows: Floats, others: Floats) -> Floats:
    """Every pair's squared distance over its mean energy: 0 for equals, 2 for unrelated rows."""
    energies = (rows**2).sum(axis=1)[:, None] + ((others**2).sum(axis=1) + 1e-9)
    apart = (-4 * rows) @ others.T
    apart /= energies
    apart += 2
    return np.maximum(apart, 0, out=apart)


def _running_median(beats: Floats, chosen: Bools, count: int = 15) -> Floats:
    """For each beat, the median of a run of `count` or so chosen beats around it."""
    positions = np.flatnonzero(chosen)
    runs = np.array_split(positions, max(1, len(positions) // count))
    # Runs of one length are sorted together, and there are two lengths at most.
    tables = [np.array(list(alike)).T for _, alike in groupby(runs, len)]
    medians = np.concatenate([_median(beats[table]) for table in tables])
    return medians[np.searchsorted([run[0] for run in runs[1:]], np.arange(len(beats)), side="right")]


def _median(rows: Floats) -> Floats:
    """The median of each column. For a few rows, sorting is several times quicker than `np.median`."""
    ordered = np.sort(rows, axis=0)
    return (ordered[len(rows) // 2] + ordered[(len(rows) - 1) // 2]) / 2


def _width_s(beats: Floats) -> Floats:
    """The time over which the complex's slopes are spread."""
    energies = (np.diff(beats[:, :, between(-0.12, 0.13)]) ** 2).sum(axis=1) + 1e-12
    return energies.sum(axis=1) ** 2 / (energies**2).sum(axis=1) * (TIMES_S[1] - TIMES_S[0])


def _breadth(beats: Floats) -> Floats:
    """The complex's size over that of its slope: large for a broad, smooth one. It needs no onset or end."""
    return _size(beats, QRS) / (np.linalg.norm(np.diff(beats[:, :, QRS]), axis=(1, 2)) + 1e-6)
