"""The peak memory of ranking the breaths of a synthetic 12-lead Holter. 48 hours take a file of 1 GiB."""

from benchmarks.capacity.long_recordings import write_edf
from benchmarks.common import report
from benchmarks.speed.installations import compare, parser, side_by_side

if __name__ == "__main__":
    flags = parser(__doc__)
    flags.add_argument("--hours", type=int, default=48)
    flags.add_argument("--summary", action="store_true", help="also summarise it, which ranks every beat")
    given = flags.parse_args()
    with side_by_side(given.release) as (release, now, folder):
        write_edf(path := folder / "holter.edf", given.hours * 3600, leads=12)
        after = now.diagnose(path)
        report("Peak memory, GiB", after.peak_gib)
        before = release.diagnose(path)
        report(f"  over the release's {before.peak_gib:.2f}", after.peak_gib / before.peak_gib)
        compare("With making the starters", before, after)
        if given.summary:
            cost = now.python("manage.py", "summarise", path, "--json")
            report(f"Summary, {cost.cpu_s:.0f} s: peak memory, GiB", cost.peak_gib)
