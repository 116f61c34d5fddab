"""Ranking a recording against a stored library, and reading the stored result."""

from cbr.services.analysis import _similar_patients as similar_patients
from cbr.services.analysis import _visits as visits

__all__ = ["similar_patients", "visits"]
