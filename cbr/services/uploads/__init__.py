"""From files or a paste to a recording: receive, preview, confirm."""

from cbr.services.uploads import _subject_tables as subject_tables

__all__ = ["subject_tables"]
