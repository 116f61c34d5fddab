"""Fits the weights of `cbr.engine.features.ecg_odds` on synthetic people, and prints them as that module has them.

python -m benchmarks.ecg.odds
"""

import numpy as np
from sklearn.linear_model import LogisticRegression

from cbr.engine.features.ecg_odds import signs
from fixtures.ecg_starter import people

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


def main():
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
    for name, row in zip(found, (weights[1:] - weights[0]).T, strict=True):
        print(f'    "{name}": {tuple(row.round(2).tolist())},')


if __name__ == "__main__":
    main()
