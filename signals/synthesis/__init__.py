"""Signals whose truth is known. Import the module you need; this package itself loads nothing."""
