"""How often the summaries of healthy people ask for attention, and for what, with the starter libraries."""

from collections import Counter

from benchmarks.common import DATA, report
from benchmarks.summary.reference import healthy
from cbr import analyse

MARSH = sorted((DATA / "marsh").glob("*.edf"))


def alarms(summary: dict) -> list[dict]:
    return [finding for finding in summary["findings"] if finding["attention"]]


def questions(summary: dict, state: str) -> list[str]:
    return [question for question, check in summary["checks"].items() if check["state"] == state]


def marsh() -> None:
    summaries = {path.stem: analyse(path).summary for path in MARSH}
    for name, summary in summaries.items():
        for one in alarms(summary):
            print(name, one["text"])
    report("MARSH recordings", len(summaries))
    report(
        "With something found", sum(bool(questions(one, "found")) for one in summaries.values()), at_most=0
    )
    report("With something possible", sum(bool(questions(one, "possible")) for one in summaries.values()))
    report("With a block of slow breathing", sum(bool(one["deep_breathing"]) for one in summaries.values()))


def main() -> None:
    marsh()
    summaries = [analyse(rr_ms=rr_ms).summary for _, rr_ms in healthy()]
    report("Healthy adults, from uncleaned intervals and with no age given", len(summaries))
    report("Nothing asks for attention, %", 100 * sum(not alarms(one) for one in summaries) / len(summaries))
    for state in ("found", "possible"):
        for question, count in Counter(
            name for one in summaries for name in questions(one, state)
        ).most_common():
            report(f"  {question}: {state}", count)


if __name__ == "__main__":
    main()
