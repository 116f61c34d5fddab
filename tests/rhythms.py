"""Synthetic intervals of known rhythm, made otherwise than the starter's."""

import numpy as np

from tests.signals.segment.simulated import beat_times

ONSET_S, END_S = 130.0, 250.0


def sinus_ms(duration_s, **settings):
    beats_s = beat_times(duration_s, **settings)
    return 1000 * np.diff(beats_s) + np.random.default_rng(1).normal(0, 4, len(beats_s) - 1)


def fibrillation_ms(duration_s):
    rr_ms = 380 + np.random.default_rng(2).gamma(4, 75, int(3 * duration_s))
    return rr_ms[rr_ms.cumsum() < 1000 * duration_s]


def paroxysm_ms():
    """Six minutes, with fibrillation from about `ONSET_S` to `END_S`."""
    return np.concatenate([sinus_ms(ONSET_S + 1), fibrillation_ms(END_S - ONSET_S), sinus_ms(111)])
