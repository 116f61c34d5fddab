"""`summarise` of a day of two-lead ECG: against the release on one core, and on two cores against one."""

from benchmarks.common import DATA, report
from benchmarks.speed.installations import compare, parser, side_by_side
from benchmarks.speed.records import add_hours, mitdb, write_long_record

if __name__ == "__main__":
    flags = parser(__doc__)
    add_hours(flags)
    given = flags.parse_args()
    with side_by_side(given.release) as (release, now, folder):
        day = write_long_record(folder, mitdb(given.hours))
        for one in (release, now):
            one.summarise(DATA / "capnobase" / "0009.edf")  # which makes the starters
        before, after, on_two = release.summarise(day), now.summarise(day), now.summarise(day, cores=2)
        compare("One core", before, after, at_most=0.6)
        memory = f"Peak memory, GiB: {after.peak_gib:.2f} over the release's {before.peak_gib:.2f}"
        report(memory, after.peak_gib / before.peak_gib, at_most=1)
        report(
            f"Two cores, {on_two.wall_s:.2f} s: times as fast as one",
            after.wall_s / on_two.wall_s,
            at_least=1.6,
        )
        assert on_two.output == after.output, "The summary depends on the number of cores."
