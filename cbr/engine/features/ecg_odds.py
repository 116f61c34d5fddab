"""The odds that a beat is premature, rather than a short cycle of sinus arrhythmia or of fibrillation.

Libraries of real beats hold few young hearts and few fibrillating ones, so their trees cannot learn that such
beats come early and are normal. One descriptor tells them. It is worked out from context that every release has
stored, so it serves old cases as it does new ones.
"""

from collections.abc import Mapping

import numpy as np

from signals.arrays import Floats

# Log odds against a sinus beat: of fibrillation, of a first premature beat, of a short run and of a long one.
# Fitted by a multinomial logistic regression on 400 synthetic people, which `python -m benchmarks.ecg.odds`
# repeats. Real beats took part only in a choice: these weights did better in folds of MIT-BIH DS1 than those of a
# later version of the generator.
WEIGHTS = {
    "constant": (10.86, 1.9, 0.53, -4.66),
    "sudden shortening": (0.28, 1.86, -1.84, -0.95),
    "sudden lengthening": (0.94, 0.11, -0.13, 0.11),
    "pause after": (0.31, 0.43, 0.51, 0.07),
    "shorter than those around": (0.53, 0.43, 1.3, 0.23),
    "shorter than the mean": (0.55, 0.16, 0.66, 1.25),
    "run that starts and stops at once": (2.61, 3.0, 2.73, 3.28),
    "deep run": (15.31, 12.36, 19.32, 22.06),
    "unrest": (3.28, 2.43, 1.85, -0.32),
    "P wave unlike the sinus one": (0.84, 0.75, 0.48, 0.49),
    "no steady P wave around": (0.86, -0.14, 0.19, 0.69),
    "no P wave like the last": (1.24, 0.21, 0.12, 0.03),
    "such P waves come early": (-0.63, 6.81, 10.34, -1.97),
    "odd complex before": (-3.19, -11.23, -8.43, -4.85),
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
    """Positive where an atrial premature beat or run is likelier than a sinus beat or fibrillation."""
    scores = sum(np.outer(WEIGHTS[name], sign) for name, sign in signs(context).items())
    odds = np.exp(np.clip(scores, -50, 50))
    return np.log(odds[1:].sum(axis=0) / (1 + odds[0]))


def _softened(scores: Floats) -> Floats:
    return np.arcsinh(scores / 2)


def _misfit(cosines: Floats) -> Floats:
    """On a log scale, since in a clean ECG the step from 0.99 to 0.9 says as much as that from 0.9 to 0.5."""
    return np.log(1.02 - np.clip(cosines, -1, 1))
