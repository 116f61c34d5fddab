"""An ECG cut into beats, each with its timing and its likeness to the usual beat."""
