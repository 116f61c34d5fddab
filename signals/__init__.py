"""Signal processing: arrays in, named results out. No Django, no database."""
