"""Libraries, their cases, the starters and public sets, and the indexes that search them."""

from cbr.services.library import _visit_fields as visit_fields
from cbr.services.library._families import family_opinions

__all__ = ["family_opinions", "visit_fields"]
