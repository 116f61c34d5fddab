"""Time and memory of `import_cases` on a tenth of MIT-BIH and on all of it, descriptors and fit included.

python -m benchmarks.ecg.importing
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.common import DATA, report

PULSECASE = [sys.executable, str(Path(__file__).parents[2] / "manage.py")]


def measure(paths):
    """Beats added, seconds on the clock, seconds of CPU and peak MB. Preparing the database is not counted."""
    with tempfile.TemporaryDirectory() as home:
        environment = {name: value for name, value in os.environ.items() if not name.endswith("_URL")}
        environment["PULSECASE_HOME"] = home
        subprocess.run([*PULSECASE, "migrate"], env=environment, check=True, capture_output=True)
        command = [*PULSECASE, "import_cases", *map(str, paths), "--library=mitdb", "--kind=ecg", "--json"]
        started = time.perf_counter()
        with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE) as process:
            answer = json.load(process.stdout)
            usage = os.wait4(process.pid, 0)[2]
        peak_mb = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
        return answer["added"], time.perf_counter() - started, usage.ru_utime + usage.ru_stime, peak_mb


def main():
    costs_ms = []
    for title, paths in (("A tenth", sorted(DATA.glob("mitdb/*.hea"))[4::10]), ("All", [DATA / "mitdb"])):
        beats, clock_s, cpu_s, peak_mb = measure(paths)
        costs_ms.append(1000 * cpu_s / beats)
        print(f"{title}: {beats:,} beats")
        report("  time, s", clock_s, at_most=300)
        report("  CPU, s", cpu_s)
        report("  CPU per beat, ms", costs_ms[-1])
        report("  peak memory, MB", peak_mb, at_most=1500)
    report("Cost per beat, all over a tenth", costs_ms[1] / costs_ms[0], at_most=1.3)


if __name__ == "__main__":
    main()
