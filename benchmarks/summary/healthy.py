"""How often the summaries of healthy people ask for attention, and for what, with the starter libraries."""

from collections import Counter

from benchmarks.common import DATA, report
from benchmarks.summary.reference import healthy
from cbr import analyse


def alarms(summary: dict) -> list[dict]:
    return [finding for finding in summary["findings"] if finding["attention"]]


def main() -> None:
    summaries = {path.stem: analyse(path).summary for path in sorted((DATA / "marsh").glob("*.edf"))}
    for name, summary in summaries.items():
        print(
            name, *(one["text"] for one in summary["findings"] if one["attention"] or "beats" in one["code"])
        )
    report("MARSH recordings", len(summaries))
    report("That ask for attention", sum(bool(alarms(one)) for one in summaries.values()), at_most=0)
    report("With a block of slow breathing", sum(bool(one["deep_breathing"]) for one in summaries.values()))

    found = [alarms(analyse(rr_ms=rr_ms).summary) for _, rr_ms in healthy()]
    report("Healthy adults, from uncleaned intervals and with no age given", len(found))
    report("Unremarkable, %", 100 * sum(not one for one in found) / len(found))
    for code, count in Counter(finding["code"] for one in found for finding in one).most_common():
        report(f"  {code}", count)


if __name__ == "__main__":
    main()
