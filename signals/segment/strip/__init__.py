"""Strips of ECG: cutting them, and measuring them with or without beats."""
