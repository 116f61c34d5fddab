"""The odds that a beat is premature, rather than a short cycle of sinus arrhythmia or of fibrillation.

Libraries of real beats hold few young hearts and few fibrillating ones, so their trees cannot learn that such
beats come early and are normal. One descriptor tells them. It is worked out from context that every release has
stored, so it serves old cases as it does new ones.
"""

from collections.abc import Mapping

import numpy as np

from signals.arrays import Floats

ORIGINS = ("fibrillation", "premature beat", "short run", "long run")
"""What a beat may be if it is no sinus beat. All but the first are premature."""

# The log odds of each origin against a sinus beat, by multinomial logistic regression on synthetic people
# only: `python -m benchmarks.ecg.odds` prints this table.
WEIGHTS = {
    "constant": (10.13, 2.97, 1.17, -4.6),
    "sudden shortening": (0.22, 1.81, -1.96, -1.06),
    "sudden lengthening": (0.96, 0.28, -0.17, 0.07),
    "pause after": (0.23, 0.38, 0.33, -0.06),
    "shorter than those around": (0.48, 0.25, 0.94, -0.21),
    "shorter than the mean": (0.69, 0.19, 0.91, 1.43),
    "run that starts and stops at once": (2.01, 2.47, 2.47, 2.85),
    "deep run": (13.1, 9.5, 15.12, 20.52),
    "unrest": (2.91, 2.7, 1.75, -0.7),
    "P wave unlike the sinus one": (0.85, 0.91, 0.69, 0.63),
    "no steady P wave around": (0.94, -0.42, 0.07, 0.6),
    "no P wave like the last": (0.69, 0.27, 0.18, -0.02),
    "such P waves come early": (-0.6, 7.8, 11.15, -2.16),
    "odd complex before": (-6.11, -13.21, -11.02, -3.09),
}


def signs(context: Mapping[str, Floats]) -> dict[str, Floats]:
    """What the odds weigh, each growing with what it is named after. NaN where the context is missing."""
    step, rebound = _softened(context["rr_previous_z"]), _softened(context["rr_next_z"])
    runs = -np.array([context["rr_run_onset"], context["rr_run_end"]])
    return {
        "constant": np.ones(len(step)),
        "sudden shortening": np.maximum(-step, 0),
        "sudden lengthening": np.maximum(step, 0),
        "pause after": np.maximum(-rebound, 0),
        "shorter than those around": -_softened(context["rr_upper_z"]),
        "shorter than the mean": -_softened(context["rr_whole_z"]),
        "run that starts and stops at once": np.arcsinh(runs.min(axis=0) / 0.2),
        "deep run": np.clip(runs.max(axis=0) - 0.3, 0, 0.25),
        "unrest": np.log(context["rr_unrest"] + 0.015),
        "P wave unlike the sinus one": _misfit(context["p_local_change"] + context["p_steadiness"]),
        "no steady P wave around": _misfit(context["p_steadiness"]),
        "no P wave like the last": _misfit(context["p_repeats"]),
        "such P waves come early": np.clip(-context["p_relatives_early"], -0.1, 0.4),
        "odd complex before": np.clip(0.9 - context["previous_usual_fit"], 0, 0.4),
    }


def premature_log_odds(context: Mapping[str, Floats]) -> Floats:
    scores = sum(np.outer(WEIGHTS[name], sign) for name, sign in signs(context).items())
    odds = np.exp(np.clip(scores, -50, 50))
    return np.log(odds[1:].sum(axis=0) / (1 + odds[0]))


def _softened(scores: Floats) -> Floats:
    return np.arcsinh(scores / 2)


def _misfit(cosines: Floats) -> Floats:
    """On a log scale, since in a clean ECG the step from 0.99 to 0.9 says as much as that from 0.9 to 0.5."""
    return np.log(1.02 - np.clip(cosines, -1, 1))
