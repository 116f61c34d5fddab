"""The recordings that strips are measured on, and what their annotations say."""

import csv
from dataclasses import replace
from pathlib import Path

import wfdb

from benchmarks.common import DATA
from signals.readers import read
from signals.recording import ChannelRole, Recording

Span = tuple[str, float, float]


def files(folder: str) -> list[Path]:
    """The recordings of a set."""
    return sorted(path for path in (DATA / folder).iterdir() if path.suffix in (".hea", ".edf"))


def recording(path: Path) -> Recording:
    """The noise records name no ECG, so every signal of theirs is given as one."""
    found = read(path)
    if path.parent.name != "nstdb":
        return found
    return replace(found, channels=tuple(replace(one, role=ChannelRole.ECG) for one in found.channels))


def hand_held(set_aside: bool) -> dict[Path, str]:
    """The label of each record of `cinc2017`: of every third by name, which is for the final score, or of the rest."""
    with (DATA / "cinc2017" / "REFERENCE-v3.csv").open() as file:
        rows = sorted(csv.reader(file))
    return {
        DATA / "cinc2017" / f"{name}.hea": label
        for at, (name, label) in enumerate(rows)
        if (at % 3 == 2) == set_aside
    }


def rhythms(path: Path) -> list[Span]:
    """The annotated rhythms, each with its start and end. A rhythm goes on under a note of noise."""
    record = str(path.with_suffix(""))
    notes, header = wfdb.rdann(record, "atr"), wfdb.rdheader(record)
    changes: list[tuple[str, float]] = []
    for sample, note in zip(notes.sample, notes.aux_note, strict=True):
        name = note.strip("(\0 ").replace("VFIB", "VF")
        if note.startswith("(") and name != "NOISE" and not (changes and changes[-1][0] == name):
            changes.append((name, sample / header.fs))
    ends_s = [*(start_s for _, start_s in changes[1:]), header.sig_len / header.fs]
    return [(*change, end_s) for change, end_s in zip(changes, ends_s, strict=True)]
