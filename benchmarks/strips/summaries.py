"""What the summaries of whole recordings say of ventricular arrhythmias, fibrillation and pacing, with the starters.

    python -m benchmarks.strips.summaries [SET ...]

Of `cinc2017`, only the third that is set aside is scored.
"""

import sys
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from benchmarks.common import report
from benchmarks.strips import data
from cbr import analyse

Summaries = dict[Path, dict]
RAISED = ("found", "possible")
PACED = {"102", "104", "107", "217"}


def having(summaries: Summaries, question: str, *states: str) -> set[str]:
    return {path.stem for path, one in summaries.items() if one["checks"][question]["state"] in states}


def share_shown(
    summaries: Summaries, annotated: tuple[str, ...], shortest_s: float, labels: tuple[str, ...]
) -> float:
    """Of the annotated episodes of this length, the share that a found or possible episode overlaps."""
    shown = []
    for path, summary in summaries.items():
        told = [
            one
            for key in ("episodes", "possible")
            for one in summary["rhythm"][key]
            if one["label"] in labels
        ]
        shown += [
            any(one["start_s"] < end_s and one["end_s"] > start_s for one in told)
            for name, start_s, end_s in data.rhythms(path)
            if name in annotated and end_s - start_s >= shortest_s
        ]
    print(f"  {sum(shown)} of {len(shown)} episodes")
    return float(np.mean(shown))


def named(title: str, records: Iterable[str], **target: float) -> None:
    records = sorted(records)
    report(title, len(records), **target)
    if records:
        print("  " + " ".join(records))


def vfdb(summaries: Summaries) -> None:
    for title, annotated, shortest_s, least in (
        ("flutter and fibrillation of 10 s", ("VF", "VFL"), 10, 0.9),
        ("tachycardia of 30 s", ("VT",), 30, 0.8),
    ):
        shown = share_shown(summaries, annotated, shortest_s, ("vt", "vf"))
        report(f"vfdb: {title} found or possible", shown, at_least=least)
    named(
        "vfdb: records where vt_vf is not found",
        having(summaries, "vt_vf", "possible", "not_seen", "not_judged"),
    )


def mitdb(summaries: Summaries) -> None:
    annotated = {
        path.stem for path in summaries if any(one[0] in ("VT", "VFL") for one in data.rhythms(path))
    }
    report("mitdb: vt_vf found or possible in 207", "207" in having(summaries, "vt_vf", *RAISED), at_least=1)
    named(
        "mitdb: vt_vf found without an annotation", having(summaries, "vt_vf", "found") - annotated, at_most=0
    )
    named("mitdb: vt_vf possible without an annotation", having(summaries, "vt_vf", "possible") - annotated)
    shown = share_shown(summaries, ("AFIB",), 15, ("af",))
    report("mitdb: fibrillation of 15 s found or possible", shown, at_least=0.85)
    annotated = {
        path.stem for path in summaries if any(one[0] in ("AFIB", "AFL") for one in data.rhythms(path))
    }
    for state in RAISED:
        named(
            f"mitdb: fibrillation {state} without an annotation", having(summaries, "af", state) - annotated
        )
    named("mitdb: pacing missed", PACED - having(summaries, "pacing", *RAISED), at_most=0)
    named("mitdb: pacing found in other records", having(summaries, "pacing", "found") - PACED, at_most=0)
    named("mitdb: pacing possible in other records", having(summaries, "pacing", "possible") - PACED)


def ludb(summaries: Summaries) -> None:
    fibrillating = {path.stem for path in summaries if "Atrial fibrillation" in path.read_text()}
    named("ludb: fibrillation missed", fibrillating - having(summaries, "af", *RAISED), at_most=1)
    others = len(summaries) - len(fibrillating)
    report("ludb: others found", len(having(summaries, "af", "found") - fibrillating) / others, at_most=0.02)
    report("ludb: others not seen", len(having(summaries, "af", "not_seen") - fibrillating) / others)


def cinc2017(summaries: Summaries, set_aside: bool = True) -> None:
    labels = data.hand_held(set_aside)

    def share(records: set[str], label: str) -> float:
        return float(np.mean([path.stem in records for path in labels if labels[path] == label]))

    found, absent = having(summaries, "af", "found"), having(summaries, "af", "not_seen")
    grave = found | having(summaries, "ventricular_runs", "found") | having(summaries, "vt_vf", "found")
    report("cinc2017: fibrillation found", share(found, "A"), at_least=0.8)
    report("cinc2017: fibrillation not seen", share(absent, "A"), at_most=0.04)
    report("cinc2017: normal not seen", share(absent, "N"), at_least=0.85)
    report("cinc2017: normal possible", share(having(summaries, "af", "possible"), "N"))
    report("cinc2017: other rhythms with fibrillation found", share(found, "O"))
    report("cinc2017: normal with fibrillation, a run or vt_vf found", share(grave, "N"), at_most=0.015)
    report("cinc2017: noisy with fibrillation, a run or vt_vf found", share(grave, "~"), at_most=0.05)
    report("cinc2017: vt_vf found", len(having(summaries, "vt_vf", "found")) / len(summaries), at_most=0.005)
    report("cinc2017: vt_vf possible", len(having(summaries, "vt_vf", "possible")) / len(summaries))


def without_arrhythmia(summaries: Summaries) -> None:
    name = next(iter(summaries)).parent.name
    named(f"{name}: vt_vf found", having(summaries, "vt_vf", "found"), at_most=0)
    named(f"{name}: vt_vf possible", having(summaries, "vt_vf", "possible"))
    named(f"{name}: fibrillation found or possible", having(summaries, "af", *RAISED))


SETS: dict[str, Callable[[Summaries], None]] = {
    "vfdb": vfdb,
    "mitdb": mitdb,
    "ludb": ludb,
    "cinc2017": cinc2017,
    **dict.fromkeys(("nstdb", "marsh", "capnobase"), without_arrhythmia),
}

if __name__ == "__main__":
    for name in sys.argv[1:] or SETS:
        paths = data.hand_held(set_aside=True) if name == "cinc2017" else data.files(name)
        SETS[name]({path: analyse(data.recording(path), kind="strip").summary for path in paths})
