"""Ranking a recording against a stored library, and reading the stored result."""
