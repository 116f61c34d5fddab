"""Long ECGs made of real records laid end to end. No stretch comes twice, so repetition favours no shortcut."""

import argparse

import numpy as np
import wfdb

from benchmarks.common import DATA


def add_hours(flags: argparse.ArgumentParser) -> None:
    flags.add_argument("--hours", type=float, default=24, help="of MIT-BIH, whose 48 records make a day")


def mitdb(hours):
    """The headers of as many records as last so long, spread over the database."""
    headers = sorted((DATA / "mitdb").glob("*.hea"))
    return [
        headers[round(place)]
        for place in np.linspace(0, len(headers) - 1, min(round(2 * hours), len(headers)))
    ]


def write_long_record(folder, headers, noise_gain=0.0):
    """Two-lead records of one rate as one, with so much of the electrode motion in `nstdb`. Gives its header."""
    records = [wfdb.rdrecord(str(header.with_suffix("")), physical=False) for header in headers]
    counts = np.concatenate([record.d_signal - record.baseline for record in records])
    if noise_gain:
        noise = wfdb.rdrecord(str(DATA / "nstdb" / "em"), physical=False).d_signal
        counts = counts + np.rint(noise_gain * np.resize(noise - noise.mean(axis=0), counts.shape))
    counts.astype("<i2").tofile(folder / "long.dat")
    leads = [f"long.dat 16 200/mV 11 0 0 0 0 {name}\n" for name in ("MLII", "V1")]
    (folder / "long.hea").write_text(f"long 2 {records[0].fs} {len(counts)}\n" + "".join(leads))
    return folder / "long.hea"
