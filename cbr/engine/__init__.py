"""Similarity, index and ranking."""

from cbr.engine.methods import METHODS, Method
from cbr.engine.results import Evidence, Explanation, Neighbour, Ranked, Retrieval
from cbr.engine.retriever import NotFitted, Retriever
from cbr.engine.storage import INDEX_VERSION, IndexUnusable

__all__ = [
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
]
