"""From a recording to its votes, its interpretation and its summary. It knows nothing of Django."""

from cbr.pipeline._examination import Examination, backed_up, stretch_votes
from cbr.pipeline._waiting import announce_starter, waits_told_to

__all__ = ["Examination", "announce_starter", "backed_up", "stretch_votes", "waits_told_to"]
