"""The names and marks by which the readers know the files of a synthetic signal that the lab wrote."""

RECIPE_FORMAT = "pulsecase-synthetic-signal"
EDF_EQUIPMENT = "synthetic"
BEATS, FREQUENCIES, RECIPE = ".beats.csv", ".frequencies.csv", ".recipe.json"
BESIDE_THE_SIGNAL = (BEATS, FREQUENCIES, RECIPE)
"""What follows the signal's stem in the names of its truth and its recipe."""
