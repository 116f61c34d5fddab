"""The state of the check on pacing in the 48 records of MIT-BIH, with the starter libraries."""

from benchmarks.common import DS1, DS2, report
from benchmarks.summary.annotated import analysed
from cbr.pipeline.summary import summary_of

PACED = (102, 104, 107, 217)


def main() -> None:
    states = {
        number: summary_of(analysed(number).interpretation).summary["checks"]["pacing"]["state"]
        for number in (*PACED, *DS1, *DS2)
    }
    print({number: state for number, state in states.items() if state != "not_seen"})
    flagged = sum(states.pop(number) in ("found", "possible") for number in PACED)
    report("Paced records with pacing found or possible", flagged, at_least=len(PACED))
    report("Other records with pacing found", list(states.values()).count("found"), at_most=0)
    report("Other records with pacing possible", list(states.values()).count("possible"))


if __name__ == "__main__":
    main()
