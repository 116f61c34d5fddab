"""Stored signals and their excluded stretches."""

from cbr.services.recordings import _attribution as attribution
from cbr.services.recordings import _details as details
from cbr.services.recordings import _openings as openings
from cbr.services.recordings import _subjects as subjects

__all__ = ["attribution", "details", "openings", "subjects"]
