"""The tables of a summary as rows of text, the first of which is the heading. One without rows is empty."""

from cbr.pipeline.summary._course import Section
from cbr.pipeline.summary.headlines import MEASURES, Measure
from cbr.pipeline.words import clock

Table = list[list[str]]

_OF_A_PHASE = {
    name: MEASURES.get(name) or Measure("", "Ectopic beats")
    for name in (
        *("mean_bpm", "rate_per_min", "swing_bpm", "ei_ratio", "sdnn_ms", "rmssd_ms", "lf_ms2", "hf_ms2"),
        *("systolic_mmhg", "diastolic_mmhg", "baroreflex_ms_per_mmhg", "ectopic_beats"),
    )
}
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


def phases(summary: Section) -> Table:
    """The phases side by side, with a row for each measure."""
    found = summary["phases"]
    times = [f"{clock(one['start_s'])}–{clock(one['end_s'])}" for one in found]
    heading = [["Phase", *(one["name"] for one in found)], ["Time", *times]]
    return [*heading, *_by_measure(found, _OF_A_PHASE)] if found else []


def hours(summary: Section) -> Table:
    found = summary["heart_rate"]["hours"]
    columns = [["From", *(clock(one["start_s"]) for one in found)], *_by_measure(found, _OF_AN_HOUR)]
    return [list(row) for row in zip(*columns, strict=True)] if found else []
