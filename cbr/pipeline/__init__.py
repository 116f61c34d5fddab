"""From a recording to its votes, its interpretation and its summary. It knows nothing of Django."""

from cbr.pipeline._examination import Examination, backed_up, stretch_votes

__all__ = ["Examination", "backed_up", "stretch_votes"]
