"""Backing up a whole installation into one file, and restoring it on either database."""

from cbr.services.backup.reading import restore
from cbr.services.backup.writing import back_up

__all__ = ["back_up", "restore"]
