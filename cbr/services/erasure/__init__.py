"""Erasing all that is held of a subject."""
