"""Computations behind the upkeep of a library, and behind the spreading of corrections within a recording."""

from cbr.engine.curation._beliefs import Beliefs
from cbr.engine.curation._points import points_of

__all__ = ["Beliefs", "points_of"]
