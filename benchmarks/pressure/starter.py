"""Whether the synthetic pressure library takes real pulses for pulses. No public set labels their shapes."""

from collections import Counter

import numpy as np

from benchmarks.common import report
from benchmarks.pressure.data import pulses_by_recording
from cbr.engine import Retriever
from fixtures.abp_starter import generate


def main() -> None:
    labels, subjects, cases = zip(*generate(), strict=True)
    retriever = Retriever(kind="abp").fit(cases, labels, subjects)
    recordings = list(pulses_by_recording().values())
    for name, half in (("development", recordings[::2]), ("held out", recordings[1::2])):
        answers = [retriever.retrieve_many(pulses) for pulses in half]
        familiar = [not one.unfamiliar for own in answers for one in own]
        report(f"CVES {name}, {len(familiar):,} pulses: familiar", np.mean(familiar))
        agreeing = [max(Counter(one.ranking[0].label for one in own).values()) for own in answers]
        report("  in their recording's commonest class", sum(agreeing) / len(familiar))


if __name__ == "__main__":
    main()
