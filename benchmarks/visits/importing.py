"""Importing five-minute recordings as visits, indexing included, against summarising them. Linux only."""

import argparse
import csv
import json
import tempfile
from itertools import cycle
from pathlib import Path

import numpy as np

from benchmarks.common import DATA, report
from benchmarks.speed.installations import HERE, Installation


def write_cohort(folder: Path, table: Path, count: int) -> None:
    """The real recordings, and again at a slightly slower rate as often as it takes."""
    real = sorted(
        [*(DATA / "healthy").glob("*.txt"), *(DATA / "heart-failure").glob("*.txt")], key=lambda one: one.name
    )
    folder.mkdir()
    with table.open("w", newline="", encoding="utf-8") as file:
        rows = csv.writer(file)
        rows.writerow(["file", "subject", "label", "outcome"])
        for number, path in zip(range(count), cycle(real), strict=False):
            np.savetxt(folder / f"{number}.txt", np.loadtxt(path) * (1 + number // len(real) / 50), "%.0f")
            rows.writerow([f"{number}.txt", f"{path.parent.name}-{path.stem}", path.parent.name, "not known"])


def main() -> None:
    flags = argparse.ArgumentParser(description=__doc__)
    flags.add_argument("--count", type=int, default=1000, help="recordings (default: %(default)s)")
    flags.add_argument("--cores", type=int, default=2)
    given = flags.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder, table, site = (
            Path(scratch, "cohort"),
            Path(scratch, "subjects.csv"),
            Installation(HERE, Path(scratch, "home")),
        )
        write_cohort(folder, table, given.count)
        site.python("manage.py", "summarise", folder / "0.txt", cores=given.cores)  # makes the starters
        common = (folder, "--subjects", table)
        summarised = site.python(
            "manage.py", "summarise", *common, "-o", Path(scratch, "out.csv"), cores=given.cores
        )
        imported = site.python(
            "manage.py",
            "import_cases",
            *common,
            "--kind",
            "visit",
            "--library",
            "visits",
            "--json",
            cores=given.cores,
        )
    report("Visits added", json.loads(imported.output)["added"], at_least=given.count)
    for clock in ("wall_s", "cpu_s"):
        before, after = getattr(summarised, clock), getattr(imported, clock)
        report(f"Import, {clock}: {after:.1f} over summarising's {before:.1f}", after / before, at_most=1.5)


if __name__ == "__main__":
    main()
