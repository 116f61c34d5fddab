"""A library on a sheet of paper."""

import numpy as np

from cbr.engine.curation.space import fair_rows, nearest
from signals.arrays import Floats, Ints, Progress, no_progress

_LANDMARKS = 2000
_FEWEST_FOR_TSNE = 30
_GUIDES = 4


def lay_out(points: Floats, labels: Ints, progress: Progress = no_progress) -> Floats:
    """Two coordinates per point, within 0 to 1. Neighbours stay neighbours; long distances mean little.

    t-SNE (van der Maaten and Hinton) places landmarks from every class, and the rest settle among those.
    """
    landmarks = fair_rows(labels, _LANDMARKS)
    placed = _place_landmarks(points[landmarks].astype(float))
    progress(0.8)
    places = _settle(points, points[landmarks], placed) if len(points) > len(landmarks) else placed
    places[landmarks] = placed
    spans = np.ptp(places, axis=0)
    return (0.5 + (places - places.min(axis=0) - spans / 2) / np.maximum(spans, 1e-12)).astype(np.float32)


def _place_landmarks(points: Floats) -> Floats:
    from sklearn.manifold import TSNE

    centred = points - points.mean(axis=0)
    flat = np.pad(centred @ np.linalg.svd(centred, full_matrices=False)[2][:2].T, ((0, 0), (0, 2)))[:, :2]
    if len(points) < _FEWEST_FOR_TSNE or flat[:, 0].std() < 1e-9:
        return flat
    start = 1e-4 * flat / flat[:, 0].std()
    tsne = TSNE(perplexity=min(30, len(points) / 4), init=start, max_iter=500, angle=0.7, random_state=0)
    return np.asarray(tsne.fit_transform(points))


def _settle(points: Floats, landmarks: Floats, placed: Floats) -> Floats:
    """Between the nearest landmarks, but not so far from the very nearest as to land between two islands."""
    distances, guides = nearest(points, landmarks, _GUIDES)
    weights = 1 / (distances + 1e-9)
    home = placed[guides[:, 0]]
    step = np.einsum("ng,ngd->nd", weights / weights.sum(axis=1, keepdims=True), placed[guides]) - home
    longest = 0.015 * np.ptp(placed, axis=0).max()
    lengths = np.maximum(np.linalg.norm(step, axis=1, keepdims=True), 1e-12)
    return np.asarray(home + step * np.tanh(lengths / (longest + 1e-12)) * longest / lengths)
