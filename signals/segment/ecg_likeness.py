"""How like each beat is to the patient's usual one, found without labels."""

import numpy as np
from scipy import ndimage

from signals.arrays import Bools, Floats, Ints
from signals.segment.ecg_rhythm import around
from signals.segment.ecg_waves import QRS, TIMES_S, between, cosine, levelled

_P = between(-0.26, -0.06)
_T = between(0.10, 0.36)
_BODY = between(-0.10, 0.30)
_MOST_CANDIDATES = 300
_MOST_RELATIVES = 1500


def usual_beat(beats: Floats, early: Floats) -> Floats:
    """The median of the commonest shape among the beats that come on time, narrow shapes preferred."""
    chosen = _evenly(np.flatnonzero(early >= min(-0.05, np.median(early))), _MOST_CANDIDATES)
    candidates = beats[chosen]
    alike = np.exp(-_squared_distances(_rows(candidates, QRS), _rows(candidates, QRS), relative=True) / 0.15)
    centre = np.argmax(alike.sum(axis=1) / _width(candidates) ** 2)
    return np.median(candidates[alike[centre] >= min(0.3, alike[centre].max())], axis=0)


def likeness_context(beats: Floats, usual: Floats, early: Floats) -> tuple[dict[str, Floats], Bools]:
    """Named likenesses of each beat, and which beats have the usual QRS complex."""
    qrs, usual_qrs = _rows(beats, QRS), _rows(usual[None], QRS)
    size = np.linalg.norm(usual_qrs) + 1e-6
    distance = np.linalg.norm(qrs - usual_qrs, axis=1) / size
    fit = cosine(qrs, usual_qrs)
    ordinary = fit >= min(0.85, np.quantile(fit, 0.7))
    local = _running_median(beats, ordinary)
    c: dict[str, Floats] = {"qrs_fit": fit, "qrs_dist": distance}
    c["qrs_size"] = np.log(np.linalg.norm(qrs, axis=1) / size + 0.01)
    for name, part in (("qrs", QRS), ("t", _T), ("body", _BODY)):
        rows, reference = _rows(beats, part), _rows(local, part)
        away = np.linalg.norm(rows - reference, axis=1) / size + 0.01
        c[f"{name}_lfit"] = cosine(rows, reference)
        c[f"{name}_ldist"] = away
        c[f"{name}_z"] = np.log(away / np.quantile(around(away, 10, 10), 0.3, axis=1))
    c["t_size"] = np.log(
        (np.linalg.norm(_rows(beats, _T), axis=1) / size + 0.05)
        / (np.linalg.norm(_rows(local, _T), axis=1) / size + 0.05)
    )
    c["width"] = np.log(_width(beats))
    c["width_ratio"] = c["width"] - np.log(_width(usual[None]))
    c["slow"] = np.log(_slowness(beats))
    c["slow_ratio"] = c["slow"] - np.log(_slowness(usual[None]))
    residue = (beats - local)[:, :, QRS]
    c["res_slow"] = np.log(_slowness(beats - local))
    c["prev_fit"] = np.roll(c["qrs_lfit"], 1)
    c["next_fit"] = np.roll(c["qrs_lfit"], -1)
    c["like_prev"] = cosine(qrs, np.roll(qrs, 1, axis=0))
    c["like_next"] = cosine(qrs, np.roll(qrs, -1, axis=0))
    del residue

    p = _p_waves(beats)
    timely = ordinary & (early >= np.quantile(early[ordinary], 0.5))
    late = ordinary & (early >= np.quantile(early[ordinary], 0.8))
    usual_p = np.median(p[late], axis=0)
    local_p = _running_median(p, timely)
    c["p_fit"] = cosine(p, usual_p)
    c["p_lfit"] = cosine(p, local_p)
    c["p_steady"] = np.quantile(around(c["p_lfit"], 15, 15), 0.7, axis=1)
    c["p_drop"] = c["p_lfit"] - c["p_steady"]
    c["p_gdrop"] = c["p_fit"] - np.median(c["p_fit"][late])
    away = np.linalg.norm(p - usual_p, axis=1) + 1e-3
    c["p_z"] = np.log(away / np.median(away[late]))
    c["p_size"] = np.log((np.linalg.norm(p, axis=1) + 1e-3) / (np.linalg.norm(usual_p) + 1e-3))
    c["p_neigh"] = np.median(around(cosine(p, np.roll(p, 1, axis=0)), 10, 10), axis=1)

    # A beat's relatives, the beats most like it, tell more together than it does alone.
    pool = _evenly(np.arange(len(beats)), _MOST_RELATIVES)
    count = int(np.clip(len(pool) // 8, 1, 8))
    body = _rows(beats, _BODY)
    apart = _squared_distances(body, body[pool], relative=True)
    relatives = pool[np.argpartition(apart, count - 1, axis=1)[:, :count]]
    c["fam_share"] = np.exp(-apart / 0.1).mean(axis=1)
    c["fam_early"] = early[relatives].mean(axis=1)
    c["fam_late"] = np.roll(early, -1)[relatives].mean(axis=1)
    c["fam_pfit"] = cosine(p[relatives].mean(axis=1), usual_p)
    c["fam_z"] = c["qrs_z"][relatives].mean(axis=1)
    apart = _squared_distances(p, p[pool]) / (np.median((p**2).sum(axis=1)) + 1e-9)
    relatives = pool[np.argpartition(apart, count - 1, axis=1)[:, :count]]
    c["pfam_early"] = early[relatives].mean(axis=1)
    return c, ordinary


def _evenly(positions: Ints, most: int) -> Ints:
    """At most `most` of the positions. Not every nth, which in bigeminy would take one kind of beat only."""
    if len(positions) <= most:
        return positions
    return np.sort(np.random.default_rng(0).choice(positions, most, replace=False))


def _rows(beats: Floats, part: slice) -> Floats:
    return levelled(beats[:, :, part]).reshape(len(beats), -1)


def _p_waves(beats: Floats) -> Floats:
    """The stretch before the QRS complex, smoothed and with its slope removed."""
    waves = levelled(ndimage.gaussian_filter1d(beats[:, :, _P], 1.0, axis=2, mode="nearest"))
    ramp = levelled(TIMES_S[_P]).astype(np.float32)
    return (waves - (waves @ ramp)[:, :, None] * ramp / (ramp @ ramp)).reshape(len(beats), -1)


def _squared_distances(rows: Floats, others: Floats, *, relative: bool = False) -> Floats:
    energies = (rows**2).sum(axis=1)[:, None] + (others**2).sum(axis=1)
    distances = np.maximum(energies - 2 * rows @ others.T, 0)
    return 2 * distances / (energies + 1e-9) if relative else distances


def _running_median(beats: Floats, chosen: Bools, count: int = 15) -> Floats:
    """For each beat, the median of the `count` or so chosen beats nearest in time."""
    positions = np.flatnonzero(chosen)
    groups = np.array_split(positions, max(1, len(positions) // count))
    medians = np.stack([np.median(beats[group], axis=0) for group in groups])
    starts = [group[0] for group in groups[1:]]
    return medians[np.searchsorted(starts, np.arange(len(beats)), side="right")]


def _width(beats: Floats) -> Floats:
    """The time in s over which the complex's slopes are spread."""
    slopes = np.sqrt((np.diff(beats[:, :, between(-0.12, 0.13)], axis=2) ** 2).sum(axis=1)) + 1e-6
    return (slopes**2).sum(axis=1) ** 2 / (slopes**4).sum(axis=1) * (TIMES_S[1] - TIMES_S[0])


def _slowness(beats: Floats) -> Floats:
    """The complex's size over that of its slope: large for a broad, smooth one."""
    waves = levelled(beats[:, :, QRS])
    return np.sqrt(
        ((waves**2).sum(axis=(1, 2)) + 1e-9) / ((np.diff(waves, axis=2) ** 2).sum(axis=(1, 2)) + 1e-9)
    )
