"""Whole commands of this checkout and of another, each in an installation of its own. Linux only."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

from benchmarks.common import report

HERE = Path(__file__).parents[2]
_NOT_INHERITED = ("DATABASE_URL", "REDIS_URL", "PULSECASE_FILES", "PULSECASE_URL", "PYTHONDONTWRITEBYTECODE")


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_gib: float
    output: bytes


@dataclass(frozen=True)
class Installation:
    checkout: Path
    home: Path

    def python(self, *arguments: object, cores: int = 1) -> Cost:
        environment = {name: value for name, value in os.environ.items() if name not in _NOT_INHERITED}
        environment |= {"PYTHONPATH": str(self.checkout), "PULSECASE_HOME": str(self.home)}
        pin = partial(os.sched_setaffinity, 0, sorted(os.sched_getaffinity(0))[-cores:])
        command, started = [sys.executable, *map(str, arguments)], time.perf_counter()
        with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
            child = subprocess.Popen(
                command, cwd=self.checkout, env=environment, stdout=output, stderr=errors, preexec_fn=pin
            )
            _, child.returncode, usage = os.wait4(child.pid, 0)
            wall_s = time.perf_counter() - started
            output.seek(0), errors.seek(0)
            if child.returncode:
                sys.exit(errors.read().decode())
            return Cost(wall_s, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 2**20, output.read(2**24))

    def diagnose(self, *arguments: object, cores: int = 1) -> Cost:
        return self.python("manage.py", "diagnose", *arguments, "--json", cores=cores)

    def summarise(self, *arguments: object, cores: int = 1) -> Cost:
        return self.python("manage.py", "summarise", *arguments, "--json", cores=cores)


def parser(description: str | None) -> argparse.ArgumentParser:
    flags = argparse.ArgumentParser(description=description)
    flags.add_argument("release", type=Path, help="a checkout of the release to compare with")
    return flags


@contextmanager
def side_by_side(release: Path) -> Iterator[tuple[Installation, Installation, Path]]:
    """New installations of the release and of this checkout, and a folder for input."""
    with tempfile.TemporaryDirectory() as folder:
        both = (
            Installation(release.resolve(), Path(folder, "release")),
            Installation(HERE, Path(folder, "now")),
        )
        for one in both:
            one.python(
                "-m", "compileall", "-q", "cbr", "signals", "webui", "fixtures"
            )  # as an installer does
        yield *both, Path(folder)


def compare(what: str, release: Cost, now: Cost, at_most: float | None = None) -> None:
    for clock in ("wall_s", "cpu_s"):
        before, after = getattr(release, clock), getattr(now, clock)
        report(
            f"{what}, {clock}: {after:.2f} over the release's {before:.2f}", after / before, at_most=at_most
        )
