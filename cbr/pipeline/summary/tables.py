"""The tables of a summary as rows of text, the first of which is the heading. One without rows is empty."""

from cbr.pipeline.summary import _tests
from cbr.pipeline.summary._course import Section
from cbr.pipeline.summary.headlines import MEASURES, Measure
from cbr.pipeline.words import clock

Table = list[list[str]]

_OF_A_PHASE = {
    name: (MEASURES | {"end_tidal": MEASURES["end_tidal_co2"]}).get(name) or Measure("", "Ectopic beats")
    for name in (
        *("mean_bpm", "rate_per_min", "swing_bpm", "ei_ratio", "sdnn_ms", "rmssd_ms", "lf_ms2", "hf_ms2"),
        *("systolic_mmhg", "diastolic_mmhg", "baroreflex_ms_per_mmhg", "end_tidal", "ectopic_beats"),
    )
}
_OF_A_STEP = {
    "swing_bpm": MEASURES["swing_bpm"],
    "lf_ms2": MEASURES["lf_ms2"],
    "lag_s": Measure("", "Lag", "s", 1),
    "normal_share": Measure("", "Normal breaths", "%", 0, 100),
    "end_tidal": MEASURES["end_tidal_co2"],
    "breaths": Measure("", "Breaths averaged"),
}
_OF_A_MANOEUVRE = {
    "mouth_mmhg": Measure("", "Mouth pressure", "mmHg"),
    "ratio": MEASURES["valsalva_ratio"],
    "baseline_mmhg": Measure("", "Systolic baseline", "mmHg"),
    "fall_mmhg": Measure("", "Fall in early II", "mmHg"),
    "late_recovery_mmhg": Measure("", "Recovery in late II", "mmHg"),
    "overshoot_mmhg": MEASURES["overshoot_mmhg"],
}
_LONGEST_PAUSE_S = 200.0
_OF_AN_HOUR = {
    "usable_share": MEASURES["usable_share"]._replace(caption="Usable"),
    "mean_bpm": Measure("", "Mean", "bpm"),
    "lowest_bpm": Measure("", "Lowest", "bpm"),
    "highest_bpm": Measure("", "Highest", "bpm"),
    "ventricular": Measure("", "Ventricular"),
    "supraventricular": Measure("", "Supraventricular"),
    "premature": MEASURES["premature_beats"],
    "pauses": MEASURES["pauses"],
    "af_share": MEASURES["af_burden"]._replace(decimals=0),
    "rmssd_ms": MEASURES["rmssd_ms"]._replace(decimals=0),
}


def _by_measure(parts: list[Section], measures: dict[str, Measure]) -> Table:
    return [
        [
            ", ".join(filter(None, (measure.caption, measure.unit))),
            *(measure.shown(part[name]) for part in parts),
        ]
        for name, measure in measures.items()
        if any(part.get(name) is not None for part in parts)
    ]


def _in_unit(measures: dict[str, Measure], summary: Section) -> dict[str, Measure]:
    unit = (summary.get("co2") or {}).get("unit") or ""
    return measures | {"end_tidal": measures["end_tidal"]._replace(unit=unit)}


def compared_phases(summary: Section) -> list[Section]:
    """The phases that are neither a paced step, a pause between two steps nor a strain, which have their own tables."""
    steps = (summary.get("resonance") or {}).get("steps", [])
    spans = [(one["start_s"], one["end_s"]) for one in summary.get("valsalva", [])]
    spans += [(steps[0]["start_s"], steps[-1]["end_s"])] if steps else []

    def is_shown_elsewhere(one: Section) -> bool:
        brief = one["end_s"] - one["start_s"] < _LONGEST_PAUSE_S or one["start_s"] in {
            step["start_s"] for step in steps
        }
        inside = any(start_s - 1 <= one["start_s"] and one["end_s"] <= end_s + 1 for start_s, end_s in spans)
        return brief and inside

    return [one for one in summary["phases"] if not is_shown_elsewhere(one)]


def steps(summary: Section) -> Table:
    """The steps of paced breathing side by side."""
    found = (summary.get("resonance") or {}).get("steps", [])
    heading = ["Breaths a minute", *(f"{one['rate_per_min']:g}{' (best)' * one['best']}" for one in found)]
    return [heading, _times(found), *_by_measure(found, _in_unit(_OF_A_STEP, summary))] if found else []


def manoeuvres(summary: Section) -> Table:
    """The Valsalva manoeuvres side by side."""
    found = summary.get("valsalva", [])
    heading = ["Manoeuvre", *(f"{at}{' (assumed)' * one['assumed']}" for at, one in enumerate(found, 1))]
    rows = _by_measure(found, _OF_A_MANOEUVRE)
    if any(one["recovered"] is not None for one in found):
        rows.append(["Pressure recovery time", *map(_tests.recovery, found)])
    return [heading, _times(found), *rows] if found else []


def tests(summary: Section) -> Table:
    """Each result of the recording's tests, with its limit and the source of that."""
    rows = [list(one) for one in _tests.results(summary)]
    return [["Test", "Figure", "Result", "Judged", "Limit", "Source"], *rows] if rows else []


def _times(parts: list[Section]) -> list[str]:
    return ["Time", *(f"{clock(one['start_s'])}–{clock(one['end_s'])}" for one in parts)]


def phases(summary: Section) -> Table:
    """The phases side by side, with a row for each measure."""
    found = compared_phases(summary)
    heading = [["Phase", *(one["name"] for one in found)], _times(found)]
    measures = _in_unit(_OF_A_PHASE, summary)
    if not any(one["ectopic_beats"] for one in found):
        del measures["ectopic_beats"]
    return [*heading, *_by_measure(found, measures)] if found else []


def hours(summary: Section) -> Table:
    found = summary["heart_rate"]["hours"]
    columns = [["From", *(clock(one["start_s"]) for one in found)], *_by_measure(found, _OF_AN_HOUR)]
    return [list(row) for row in zip(*columns, strict=True)] if found else []
