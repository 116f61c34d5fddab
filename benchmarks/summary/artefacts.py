"""The made-up artefact files of `field-2` against their right answers. RMSSD may be withheld."""

import json

from benchmarks.common import DATA, report
from cbr import analyse

FOLDER = DATA / "field-2"
TOLERANCES = {"mean_heart_rate_bpm": 0.01, "rmssd_ms": 0.1, "beats": 0.01}


def faults(name: str, expected: dict) -> list[str]:
    options = expected.get("options", [])
    summary = analyse(FOLDER / name, age=float(options[1]) if options else None).summary
    measured = (summary["heart_rate"]["mean_bpm"], summary["hrv"]["rmssd_ms"], summary["beats"]["count"])
    wrong = [
        f"{key} is {value:.4g}, not {expected[key]}"
        for (key, tolerance), value in zip(TOLERANCES.items(), measured, strict=True)
        if key in expected and value is not None and abs(value / expected[key] - 1) > tolerance
    ]
    if summary["quality"]["usable_share"] < expected.get("usable_share_at_least", 0):
        wrong.append("too little is usable")
    found = [one for one in summary["findings"] if one["attention"] and not one["possible"]]
    return wrong + [one["text"] for one in found if one["code"] in expected["findings_absent"]]


def main() -> None:
    for name, expected in json.loads((FOLDER / "expected.json").read_bytes()).items():
        if "findings_absent" in expected:
            wrong = faults(name, expected)
            report(f"{name}: wrong answers", len(wrong), at_most=0)
            print(*(f"  {one}\n" for one in wrong), sep="", end="")


if __name__ == "__main__":
    main()
