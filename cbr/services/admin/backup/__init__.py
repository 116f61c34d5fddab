"""Backing up a whole installation into one file, and restoring it on either database."""

from cbr.services.admin.backup.reading import restore
from cbr.services.admin.backup.writing import back_up

__all__ = ["back_up", "restore"]
