"""ISHNE Holter files: a header of fixed fields, then 16-bit samples with the leads interleaved.

The fields with the patient's name, number and birth date are never read.
"""

import struct
from functools import partial

import numpy as np

from signals.arrays import Floats, Ints
from signals.errors import InputError
from signals.lazy_samples import HeldFile, Strip
from signals.readers import _time_of_day, counts, limits
from signals.readers.draft import Draft, Signal, damaged
from signals.readers.options import ReadOptions
from signals.readers.sources import Source
from signals.recording import ChannelRole

# Samples, start of the samples, number of leads, their codes, their resolutions in nV, and the rate.
_HEADER = struct.Struct("<14xi4xi130xh12h24x12h42xH")
_START_TIME = struct.Struct("<150x3h")
_HEADER_BYTES = 522
_LEADS = dict(enumerate(["X", "Y", "Z", "I", "II", "III", "aVR", "aVL", "aVF"], 2))
_LEADS |= dict(enumerate(["V1", "V2", "V3", "V4", "V5", "V6", "ES", "AS", "AI"], 11))


def recognises(source: Source) -> bool:
    return source.start.startswith(b"ISHNE1.0")


def read(source: Source, options: ReadOptions) -> Draft:
    with damaged("ISHNE file"):
        declared, start, leads, *described, rate_hz = _HEADER.unpack_from(source.start)
        if not 1 <= leads <= 12 or start < _HEADER_BYTES:
            raise ValueError("no such layout")
    limits.check_rate(rate_hz)
    present = (source.path.stat().st_size - start) // (2 * leads)
    frames = min(present, declared) if declared > 0 else present
    if frames < 1:
        raise InputError("The ISHNE file ends after its header; copy it again.")
    limits.check_samples(frames * leads)
    limits.check_duration(frames / rate_hz)
    draft = Draft(
        "ISHNE Holter", [], time_of_day_s=_time_of_day.stated_s(*_START_TIME.unpack_from(source.start))
    )
    # Some recorders count the samples of one lead, and others those of all.
    if declared > present and declared // leads != present:
        draft.warnings.append(
            f"The file is shorter than its header says: {frames / rate_hz:.1f} s are there, and those were read."
        )
    file, total = HeldFile.at(source.path), frames * leads
    for lead, (code, resolution_nv) in enumerate(zip(described[:leads], described[12:], strict=False)):
        strip = Strip(file, start, frames, 2 * leads, 2 * lead, 1, counts.STORED)
        calibrated = partial(_scaled, resolution_nv / 1e6 if resolution_nv > 0 else 1, total)
        name, unit = _LEADS.get(code, f"Lead {lead + 1}"), "mV" if resolution_nv > 0 else "counts"
        samples = counts.samples_of(strip, calibrated, total)
        draft.signals.append(Signal(name, samples, unit, rate_hz, role=ChannelRole.ECG))
    return draft


def _scaled(factor: float, total: int, stored: Ints) -> Floats:
    samples = stored.astype(limits.sample_type(total))
    samples[stored == counts.MISSING] = np.nan
    return samples * factor
