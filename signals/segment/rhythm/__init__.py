"""Stretches of beat intervals, and the patterns in them that tell one rhythm from another."""
