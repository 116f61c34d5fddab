"""The standard measures of heart rate variability, each given only where the intervals support it."""

from dataclasses import dataclass, field

import numpy as np

from signals.arrays import Floats
from signals.variability._spectral_settings import STANDARD_SPECTRUM, SpectralSettings
from signals.variability.normal import Intervals
from signals.variability.spectrum import Spectrum, spectrum

NAMES = (
    *("mean_nn_ms", "sdnn_ms", "rmssd_ms", "pnn50_percent", "sd1_ms", "sd2_ms"),
    *("lf_ms2", "hf_ms2", "lf_hf_ratio", "dfa_alpha1"),
)
MOST_CORRECTED_SHARE = 0.2

_SHORTEST_S = 25.0
_FEWEST_PAIRS = 15
# The Task Force asks for about one minute for the high band and two for the low; the ends cost a few beats.
_SHORTEST_HF_S = 55.0
_SHORTEST_LF_S = 110.0
_DFA_BEATS = range(4, 17)
_FEWEST_DFA_BEATS = 100


@dataclass(frozen=True, eq=False)
class Variability:
    """`values` has those of `NAMES` that can be given, and `withheld` says in sentences why others are not."""

    values: dict[str, float] = field(default_factory=dict)
    withheld: tuple[str, ...] = ()
    spectrum: Spectrum | None = None


def variability(intervals: Intervals, settings: SpectralSettings = STANDARD_SPECTRUM) -> Variability:
    """Time domain, Poincaré plot, band powers and DFA α1 of the normal intervals, in ms, ms² and percent.

    No successive difference is taken across a beat that is left out. Nothing is raised for poor input:
    the measures are left out, and `withheld` has the reason. `settings` has the bands and the detrending.

    >>> from signals.variability import normal_intervals
    >>> variability(normal_intervals(np.tile([800, 820], 30))).values["rmssd_ms"]
    20.0
    """
    if reason := _refusal(intervals):
        return Variability(withheld=(f"Variability is withheld: {reason}.",))
    found = spectrum(intervals, settings)
    bands, withheld = _bands(found, intervals, settings)
    values = time_domain(intervals) | bands
    if (alpha1 := dfa_alpha1(intervals.rr_ms[intervals.normal])) is not None:
        values["dfa_alpha1"] = alpha1
    else:
        withheld.append(f"DFA α1 is withheld: it needs {_FEWEST_DFA_BEATS} normal intervals that vary.")
    return Variability(values, tuple(withheld), found if bands else None)


def rmssd_ms(intervals: Intervals) -> float | None:
    """RMSSD alone, where `variability` would give it."""
    return None if _refusal(intervals) else time_domain(intervals)["rmssd_ms"]


def _refusal(intervals: Intervals) -> str:
    if intervals.corrected_share > MOST_CORRECTED_SHARE:
        return (
            f"{intervals.corrected_share:.0%} of the intervals are not between two normal beats, "
            f"and at most {MOST_CORRECTED_SHARE:.0%} may be left out"
        )
    if intervals.normal_s < _SHORTEST_S or len(intervals.pairs_ms()[0]) < _FEWEST_PAIRS:
        return f"it needs about half a minute of normal beats, and there are {intervals.normal_s:.0f} s"
    return ""


def time_domain(intervals: Intervals) -> dict[str, float]:
    """These need at least two pairs of normal intervals."""
    nn_ms = intervals.rr_ms[intervals.normal]
    earlier_ms, later_ms = intervals.pairs_ms()
    steps_ms = np.round(later_ms - earlier_ms, 4)
    return {
        "mean_nn_ms": float(nn_ms.mean()),
        "sdnn_ms": float(nn_ms.std(ddof=1)),
        "rmssd_ms": float(np.sqrt(np.mean(steps_ms**2))),
        # The Task Force divides by the number of intervals, one more than that of their differences.
        "pnn50_percent": 100 * int((np.abs(steps_ms) > 50).sum()) / (len(steps_ms) + 1),
        "sd1_ms": float(steps_ms.std(ddof=1) / np.sqrt(2)),
        "sd2_ms": float((later_ms + earlier_ms).std(ddof=1) / np.sqrt(2)),
    }


def _bands(
    found: Spectrum | None, intervals: Intervals, settings: SpectralSettings
) -> tuple[dict[str, float], list[str]]:
    if intervals.normal_s < _SHORTEST_HF_S:
        return {}, ["The spectrum is withheld: it needs a minute of normal beats, and two for the low band."]
    if found is None or found.covered_s < _SHORTEST_HF_S:
        return {}, ["The spectrum is withheld: no stretch is long enough without gaps and ectopic beats."]
    high_ms2, low_ms2 = found.power_ms2(settings.hf_hz), found.power_ms2(settings.lf_hz)
    if found.covered_s < _SHORTEST_LF_S:
        return {"hf_ms2": high_ms2}, [
            "Low-frequency power is withheld: it needs two minutes of normal beats."
        ]
    ratio = {"lf_hf_ratio": low_ms2 / high_ms2} if high_ms2 > 1e-6 else {}
    return {"lf_ms2": low_ms2, "hf_ms2": high_ms2} | ratio, []


def dfa_alpha1(nn_ms: Floats) -> float | None:
    """The short-term exponent of detrended fluctuation analysis, over boxes of 4 to 16 beats."""
    if len(nn_ms) < _FEWEST_DFA_BEATS:
        return None
    walk = np.cumsum(nn_ms - nn_ms.mean())
    fluctuations = np.array([_fluctuation(walk, beats) for beats in _DFA_BEATS])
    if fluctuations.min() < 1e-6:
        return None
    return float(np.polyfit(np.log(_DFA_BEATS), np.log(fluctuations), 1)[0])


def _fluctuation(walk: Floats, beats: int) -> float:
    boxes = walk[: len(walk) // beats * beats].reshape(-1, beats)
    boxes = boxes - boxes.mean(axis=1, keepdims=True)
    line = np.arange(beats) - (beats - 1) / 2
    return float(np.sqrt(np.mean((boxes - np.outer(boxes @ line / (line @ line), line)) ** 2)))
