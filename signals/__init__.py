"""Signal processing: arrays in, named results out. No Django, no database."""

from signals import former_names

former_names.install()
