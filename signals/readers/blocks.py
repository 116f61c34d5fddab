"""Stretches of one file that were recorded separately: one of them, or all laid end to end."""

import numpy as np

from signals.errors import AmbiguousInput, InputError
from signals.readers import limits
from signals.readers.draft import Draft, Signal
from signals.readers.options import ReadOptions
from signals.recording import Marker


def chosen_or_joined(drafts: list[Draft], options: ReadOptions) -> Draft:
    if options.block is None:
        return _joined(drafts)
    if not 1 <= options.block <= len(drafts):
        raise InputError(f"There is no block {options.block}; choose one from 1 to {len(drafts)}.")
    return drafts[options.block - 1]


def _joined(drafts: list[Draft]) -> Draft:
    if len({tuple((s.name, s.unit, s.rate_hz) for s in draft.signals) for draft in drafts}) > 1:
        choices = {str(n): f"Block {n}" for n in range(1, len(drafts) + 1)}
        raise AmbiguousInput("The blocks differ in channels or rate: which should be read?", "block", choices)
    first = drafts[0]
    starts_s = np.cumsum([0, *(max(map(_duration_s, draft.signals), default=0) for draft in drafts[:-1])])
    for index, signal in enumerate(first.signals):
        assert signal.rate_hz is not None
        parts = [draft.signals[index].samples for draft in drafts]
        starts = np.rint(starts_s * signal.rate_hz).astype(int)
        limits.check_padding(starts[-1] + len(parts[-1]), sum(map(len, parts)))
        signal.samples = np.full(starts[-1] + len(parts[-1]), np.nan, parts[0].dtype)
        for start, part in zip(starts, parts, strict=True):
            signal.samples[start : start + len(part)] = part[: len(signal.samples) - start]
    first.warnings = [warning for draft in drafts for warning in draft.warnings]
    first.markers = [
        Marker(float(start_s + marker.time_s), marker.text)
        for start_s, draft in zip(starts_s, drafts, strict=True)
        for marker in draft.markers
    ]
    first.break_at(list(starts_s[1:]))
    return first


def _duration_s(signal: Signal) -> float:
    assert signal.rate_hz is not None
    return len(signal.samples) / signal.rate_hz
