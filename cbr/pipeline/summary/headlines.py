"""The headline figures of a summary by one name each, for tables, spreadsheets and trends."""

from typing import Any, NamedTuple

from cbr.pipeline.summary import _valsalva
from cbr.pipeline.summary._course import Section


class Measure(NamedTuple):
    """A headline figure with its caption and unit.

    `path` leads to it in a summary. A unit of "%" with `scale` 100 shows a share as a percentage.
    """

    path: str
    caption: str
    unit: str = ""
    decimals: int = 0
    scale: float = 1

    def shown(self, value: float | None) -> str:
        return "–" if value is None else f"{round(value * self.scale, self.decimals) + 0:,.{self.decimals}f}"


MEASURES = {
    "usable_share": Measure("quality.usable_share", "Usable signal", "%", 0, 100),
    "mean_bpm": Measure("heart_rate.mean_bpm", "Mean heart rate", "bpm"),
    "lowest_bpm": Measure("heart_rate.lowest.bpm", "Lowest heart rate", "bpm"),
    "highest_bpm": Measure("heart_rate.highest.bpm", "Highest heart rate", "bpm"),
    "af_burden": Measure("rhythm.af_burden", "Fibrillation", "%", 1, 100),
    "pauses": Measure("rhythm.pauses", "Pauses"),
    "beats": Measure("beats.count", "Beats"),
    "ventricular_beats": Measure("beats.ventricular.count", "Ventricular beats"),
    "ventricular_share": Measure("beats.ventricular.share", "Ventricular burden", "%", 1, 100),
    "ventricular_couplets": Measure("beats.ventricular.couplets", "Ventricular couplets"),
    "ventricular_runs": Measure("beats.ventricular.runs", "Ventricular runs"),
    "supraventricular_beats": Measure("beats.supraventricular.count", "Supraventricular beats"),
    "supraventricular_share": Measure("beats.supraventricular.share", "Supraventricular burden", "%", 1, 100),
    "supraventricular_runs": Measure("beats.supraventricular.runs", "Supraventricular runs"),
    "premature_beats": Measure("beats.premature.count", "Early beats"),
    "mean_nn_ms": Measure("hrv.mean_nn_ms", "Mean normal interval", "ms"),
    "sdnn_ms": Measure("hrv.sdnn_ms", "SDNN", "ms", 1),
    "rmssd_ms": Measure("hrv.rmssd_ms", "RMSSD", "ms", 1),
    "pnn50_percent": Measure("hrv.pnn50_percent", "pNN50", "%", 1),
    "lf_ms2": Measure("hrv.lf_ms2", "LF power", "ms²"),
    "hf_ms2": Measure("hrv.hf_ms2", "HF power", "ms²"),
    "lf_hf_ratio": Measure("hrv.lf_hf_ratio", "LF/HF", "", 2),
    "sd1_ms": Measure("hrv.sd1_ms", "SD1", "ms", 1),
    "sd2_ms": Measure("hrv.sd2_ms", "SD2", "ms", 1),
    "dfa_alpha1": Measure("hrv.dfa_alpha1", "DFA α1", "", 2),
    "corrected_share": Measure("hrv.corrected_share", "Intervals left out", "%", 1, 100),
    "rmssd_centile": Measure("hrv.rmssd_centile", "Centile of RMSSD"),
    "rate_per_min": Measure("breathing.rate_per_min", "Breathing rate", "/min", 1),
    "swing_bpm": Measure("breathing.swing_bpm", "Swing", "bpm", 1),
    "ei_ratio": Measure("deep_breathing.ei_ratio", "E:I ratio", "", 2),
    "systolic_mmhg": Measure("pressure.systolic_mmhg", "Systolic pressure", "mmHg"),
    "diastolic_mmhg": Measure("pressure.diastolic_mmhg", "Diastolic pressure", "mmHg"),
    "baroreflex_ms_per_mmhg": Measure(
        "pressure.baroreflex_ms_per_mmhg", "Baroreflex sensitivity", "ms/mmHg", 1
    ),
    "ratio_30_15": Measure("standing.ratio_30_15", "30:15 ratio", "", 2),
    "initial_systolic_fall_mmhg": Measure(
        "standing.initial_systolic_fall_mmhg", "Initial systolic fall", "mmHg"
    ),
    "sustained_systolic_fall_mmhg": Measure(
        "standing.sustained_systolic_fall_mmhg", "Lasting systolic fall", "mmHg"
    ),
    "sustained_diastolic_fall_mmhg": Measure(
        "standing.sustained_diastolic_fall_mmhg", "Lasting diastolic fall", "mmHg"
    ),
    "delayed_systolic_fall_mmhg": Measure(
        "standing.delayed_systolic_fall_mmhg", "Delayed systolic fall", "mmHg"
    ),
    "ewing_30_15": Measure("standing.ewing_30_15", "Ewing's 30:15 ratio", "", 2),
    "standing_rise_bpm": Measure("standing.rise_bpm", "Lasting rise upright", "bpm"),
    "resonance_per_min": Measure("resonance.rate_per_min", "Resonance frequency", "/min", 1),
    "resonance_swing_bpm": Measure("resonance.swing_bpm", "Swing at resonance", "bpm", 1),
    "valsalva_ratio": Measure("valsalva.ratio", "Valsalva ratio", "", 2),
    "pressure_recovery_s": Measure("valsalva.pressure_recovery_s", "Pressure recovery time", "s", 1),
    "overshoot_mmhg": Measure("valsalva.overshoot_mmhg", "Overshoot", "mmHg"),
    "end_tidal_co2": Measure("co2.end_tidal", "End-tidal CO₂", "", 1),
}


def figures(summary: Section) -> dict[str, float | None]:
    """Every one of `MEASURES`, None where the recording cannot give it. Of Valsalva manoeuvres, the best counts."""
    summary = summary | {"valsalva": _valsalva.best(summary.get("valsalva", []))}
    return {name: _at(summary, measure.path) for name, measure in MEASURES.items()}


def phase_figures(summary: Section, phase: Section) -> dict[str, float | None]:
    """Those of `MEASURES` that a phase of the summary has. The centile goes with the rest that it was taken from."""
    found = {name: phase[name] for name in MEASURES if name in phase} | {"end_tidal_co2": phase["end_tidal"]}
    hrv = summary["hrv"]
    if phase["rmssd_ms"] and abs(phase["rmssd_ms"] - (hrv["resting_rmssd_ms"] or 0)) < 1e-6:
        found["rmssd_centile"] = hrv["rmssd_centile"]
    return found


def _at(summary: Section, path: str) -> float | None:
    value: Any = summary
    for key in path.split("."):
        value = value and value.get(key)
    return len(value) if isinstance(value, list) else value
