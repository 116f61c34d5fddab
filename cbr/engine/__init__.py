"""Similarity, index and ranking."""

from cbr.engine._chance import beats_chance
from cbr.engine._like_with_like import FEWEST_ALIKE
from cbr.engine.methods import METHODS, Method
from cbr.engine.results import Evidence, Explanation, Neighbour, Ranked, Retrieval
from cbr.engine.retriever import NotFitted, Retriever
from cbr.engine.storage import INDEX_VERSION, IndexUnusable

__all__ = [
    "FEWEST_ALIKE",
    "INDEX_VERSION",
    "METHODS",
    "Evidence",
    "Explanation",
    "IndexUnusable",
    "Method",
    "Neighbour",
    "NotFitted",
    "Ranked",
    "Retrieval",
    "Retriever",
    "beats_chance",
]
