"""A patient's own cases weigh more. They are known by a signature in the signal, since a query names nobody."""

from collections.abc import Sequence

import numpy as np

from cbr.engine.learned.search import Votes
from cbr.engine.matcher import Arrays
from signals.arrays import Floats

_OWN_WEIGHT = 100.0


def list_signatures(signatures: Floats) -> Arrays:
    """The cases of one recording share a signature, so a block keeps each once."""
    known = np.isfinite(signatures).all(axis=1)
    distinct, rows = np.unique(signatures[known].astype(np.float32), axis=0, return_inverse=True)
    signature_of = np.full(len(signatures), len(distinct), np.int32)
    signature_of[known] = rows.ravel()
    return {"signatures": distinct, "signature_of": signature_of}


def favour_kin(votes: Votes, signatures: Floats, blocks: Sequence[Arrays]) -> Votes:
    """A hundredfold for the query's own signature, and nothing extra beyond a distance of 1.3 or for an unknown one.

    The factor falls steeply, because even a small part of it would let one stranger decide for a whole recording.
    """
    if not has_kin(signatures, blocks):
        return votes
    return votes.scaled(_OWN_WEIGHT ** kinship(votes, signatures, blocks))


def has_kin(signatures: Floats, blocks: Sequence[Arrays], least: float = 0.0) -> bool:
    """Whether any case has more than this `kinship` with any of the queries."""
    return any((_by_signature(signatures, block["signatures"]) > least).any() for block in blocks)


def _by_signature(signatures: Floats, stored: Floats) -> Floats:
    squares = (signatures**2).sum(axis=1)[:, None] - 2 * signatures @ stored.T + (stored**2).sum(axis=1)
    return np.nan_to_num(np.exp(-(squares**3)))


def kinship(votes: Votes, signatures: Floats, blocks: Sequence[Arrays]) -> Floats:
    """For each vote, from 1 for a case with the query's own signature to 0 for a stranger's."""
    found, start = np.zeros(len(votes.weights)), 0
    for block in blocks:
        end = start + len(block["signature_of"])
        by_signature = np.pad(_by_signature(signatures, block["signatures"]), ((0, 0), (0, 1)))
        inside = np.flatnonzero((votes.positions >= start) & (votes.positions < end))
        columns = block["signature_of"].take(votes.positions[inside] - start)
        found[inside] = by_signature[votes.rows[inside], columns]
        start = end
    return found
