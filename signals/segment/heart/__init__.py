"""When the heart beats, from an ECG, a pulse wave or a list of intervals."""
