"""What cross-validation chose for a library. A later fit of the very same cases can start from it."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cbr.engine.catalogue import Catalogue
from cbr.engine.storage import INDEX_VERSION
from signals.arrays import Ints
from signals.segment.types import Segment


@dataclass(frozen=True)
class Choice:
    """Plain values only.

    Attributes:
        fingerprint: Of the cases and parameters that it holds for.
        rule, calibration: The fields of a `Rule` and of a `Calibration`.
        thresholds: Each class's conformal threshold, if there were cases enough.
        farthest: The strangeness beyond which a query is unfamiliar, if any case could be held out.
        summary: What the fit reports, with the descriptor families that it uses.
        random_state: Where the search left the random numbers, so that a fit without it comes out the same.
    """

    fingerprint: str
    rule: dict[str, Any]
    calibration: dict[str, float]
    thresholds: list[float] | None
    farthest: float | None
    summary: dict[str, Any]
    random_state: dict[str, Any]

    @property
    def families(self) -> list[str]:
        return [family["name"] for family in self.summary["families"] if family["used"]]


def fingerprint(cases: Sequence[Segment], catalogue: Catalogue, group_of: Ints, parameters: object) -> str:
    """The numbers count by their sums to seven digits, since their last digits differ between processors."""
    digest = hashlib.blake2b(repr((INDEX_VERSION, parameters)).encode(), digest_size=12)
    for codes in ([len(case.samples) for case in cases], catalogue.labels, catalogue.subjects, group_of):
        digest.update(np.asarray(codes, "<i8").tobytes())
    some = cases[:: 1 + len(cases) // 20_000]
    samples = np.abs(np.concatenate([case.samples for case in some], dtype=float)).sum()
    context = sum(abs(value) for case in some for value in case.context.values())
    digest.update(f"{samples:.6e} {context:.6e}".encode())
    return digest.hexdigest()
