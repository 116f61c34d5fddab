"""Rhythm from beat intervals: fibrillation, the guard of the breaths, and pauses."""
