"""Fit the weights of `cbr.engine.features.ecg_odds` on synthetic people, and compare them with the shipped ones.

    python -m benchmarks.ecg.odds            # the people that the shipped weights were fitted on; needs git
    python -m benchmarks.ecg.odds --today    # the people of today's generator

The starter's generator has gained rhythms since the fit, so the same seed now draws other people. The first form
therefore draws and cuts them with the code of `FITTED_AT`. Judge new weights by `benchmarks.ecg.folds`.
"""

import os
import subprocess
import sys
import zipfile
from ast import literal_eval
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from sklearn.linear_model import LogisticRegression

from cbr.engine.features.ecg_odds import WEIGHTS, signs
from fixtures.ecg_starter import people

FITTED_AT = "ab671ad7a53a060fbccd7c5d817f3063e1d2de67"
PEOPLE, BEATS = 400, 160
LONG_RUN = 8
SEED = 1  # not the starter's


def origins(beats):
    """0 for a sinus beat, a column of the weights counted from 1, or -1 for a ventricular or fusion beat."""
    found, run = [], 0
    for beat in beats:
        run = run + 1 if beat.label == "A" else 0
        if run:
            found.append(2 + (run > 1) + (run >= LONG_RUN))
        else:
            found.append(int(beat.atria == "fibrillating") if beat.label in "NLR" else -1)
    return found


def fitted():
    """The weights by sign, from the people of whichever generator is on the import path."""
    tables, truth = [], []
    for _, beats, segments in people(PEOPLE, BEATS, np.random.default_rng(SEED)):
        found = signs(
            {name: np.array([one.context[name] for one in segments]) for name in segments[0].context}
        )
        tables.append(np.column_stack(list(found.values())[1:]))
        truth += origins(beats)
    kept = np.array(truth) >= 0
    table = np.concatenate(tables)[kept]
    centre, spread = table.mean(axis=0), table.std(axis=0)
    model = LogisticRegression(C=0.01, max_iter=300).fit((table - centre) / spread, np.array(truth)[kept])
    slopes = model.coef_ / spread
    weights = np.column_stack([model.intercept_ - slopes @ centre, slopes])
    return dict(zip(found, map(tuple, (weights[1:] - weights[0]).T.round(2).tolist()), strict=True))


def printed_at(commit):
    """What `--today` prints when the packages are those of this commit."""
    archive = subprocess.check_output(
        ["git", "archive", "--format=zip", commit], cwd=Path(__file__).parents[2]
    )
    with TemporaryDirectory() as folder:
        zipfile.ZipFile(BytesIO(archive)).extractall(folder)
        command = [sys.executable, "-P", __file__, "--today"]
        return subprocess.check_output(command, env=os.environ | {"PYTHONPATH": folder}, text=True)


def main():
    if "--today" in sys.argv:
        for name, row in fitted().items():
            print(f'    "{name}": {row},')
        return
    printed = printed_at(FITTED_AT)
    weights = literal_eval(f"{{{printed}}}")
    difference = max(np.abs(np.subtract(weights[name], WEIGHTS[name])).max() for name in {*weights, *WEIGHTS})
    print(f"{printed}Largest difference from the shipped weights: {difference:.2f}")
    sys.exit(int(difference > 0.015))  # One step of rounding may differ between machines.


if __name__ == "__main__":
    main()
