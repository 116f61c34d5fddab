"""The signal lab: synthetic signals, wavelets made from a sample, and the stethoscope."""
