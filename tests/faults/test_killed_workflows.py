"""However a workflow dies, an erasure leaves nothing of the subject in the data folder."""

import json
import subprocess
import sys

from tests.processes import Installation


def test_no_killed_workflow_keeps_the_pseudonym_or_the_samples_from_an_erasure(tmp_path):
    program = [sys.executable, "-m", "tests.faults.killing"]
    done = subprocess.run(program, env=Installation(tmp_path).env, stdout=subprocess.PIPE, check=True)
    report = json.loads(done.stdout)
    assert len(report) >= 13 and all(len(deaths) > 1 for deaths in report.values())
    left = {f"{name}, {when}": places for name in report for when, places in report[name].items() if places}
    assert left == {}
