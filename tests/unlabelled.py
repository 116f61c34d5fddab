"""A synthetic recording for the tests of labelling."""

from functools import cache

import numpy as np

from cbr.services.recordings import recordings
from signals.recording import Channel, ChannelRole, Recording

BREATH_S, BREATHS = 6, 40


def true_label(start_s):
    """Every fourth breath is inverted."""
    return "inverted" if round(start_s / BREATH_S) % 4 == 3 else "normal"


@cache
def _recording(seed):
    times_s = np.arange(0, BREATH_S * BREATHS, 0.1)
    starts_s = times_s // BREATH_S * BREATH_S
    signs = np.array([-1 if true_label(start_s) == "inverted" else 1 for start_s in starts_s])
    chest = np.sin(np.pi * times_s / BREATH_S) ** 2
    rate_bpm = 70 + 10 * signs * chest + np.random.default_rng(seed).normal(0, 0.3, len(times_s))
    channels = (
        Channel("HR", ChannelRole.HEART_RATE, "bpm", rate_bpm, 10.0),
        Channel("Belt", ChannelRole.RESPIRATION, "", chest, 10.0),
    )
    return Recording("synthetic", channels)


def store_unlabelled(user, name="unlabelled", seed=0):
    return recordings.store(user, name, _recording(seed), subject=f"volunteer-{seed}", synthetic=True)
