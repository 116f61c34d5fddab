"""Fetch the PhysioNet databases that the benchmarks read as published. docs/data.md credits every set.

The others are expected in these layouts, each in its folder under `PULSECASE_DATA`:

    cinc2017      700 normal, 370 fibrillating, 500 other and 132 noisy records, with their rows of REFERENCE-v3.csv
    ludb          100 records, as published
    cves          sit-stand.edf and twelve five-minute EDF excerpts, with ECG and ABP
    holter        nsr001_rr_secs.txt, an interval a line
    meditation    *.txt: seconds and heart rate
    straps        *.txt: the intervals of three bicycle rides
    healthy       ID.txt in ms, and beside the folder healthy-subjects.csv (id,age_from,age_to,sex)
    heart-failure ID.txt in ms
    valsalva      the LabChart exports of subjects 1, 2, 4 and 8
    capnobase     ID.edf with ECG and CO2, and the labels in ID.events.csv (time_s,event)
    marsh         likewise, with ECG and Resp
    breaths       case tables of breaths from those two, levelled to 70 bpm and labelled by person:
                  library.csv (even minutes) and queries.csv
    ucr           NAME_TRAIN.tsv and NAME_TEST.tsv
    icg           subject-N.edf
    eeg           healthy-N.txt and seizure-N.txt
    spectra       two columns a file
"""

import argparse
import os
import sys
from pathlib import Path

from benchmarks.common import DATA
from cbr.services.library.downloads import WITH_SIGNALS, download
from signals.errors import InputError

# The figures rest on these 29 of the 78 records, and the benchmarks read all that the folder holds.
SVDB = "801 802 806 809 810 821 824 825 829 842 843 847 850 851 855 858 859 863 866 867 871 874 875 879 882 883 887 890 891"  # noqa: E501

# By database: its records (none named means all) and the files of each.
SETS = {
    "mitdb": ((), WITH_SIGNALS),
    "nstdb": (("bw", "em"), (".hea", ".dat")),
    "svdb": (SVDB.split(), WITH_SIGNALS),
    "ltafdb": ((), (".hea", ".atr")),
    "afdb": ((), (".hea", ".atr", ".qrs")),
    "vfdb": ((), WITH_SIGNALS),
}


def fetch(name: str, data: Path, base_url: str) -> list[Path]:
    records, suffixes = SETS[name]
    return download(data / name, f"{base_url.rstrip('/')}/{name}/1.0.0/", records, suffixes=suffixes)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(SETS)}; by default all")
    names = parser.parse_args().names or list(SETS)
    if unknown := [name for name in names if name not in SETS]:
        sys.exit(f"{unknown[0]!r} cannot be fetched; choose among {', '.join(SETS)}, or see docs/data.md.")
    base_url = os.environ.get("PULSECASE_PHYSIONET_URL", "https://physionet.org/files/")
    try:
        for name in names:
            print(f"{len(fetch(name, DATA, base_url))} records are in {DATA / name}.", flush=True)
    except InputError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
