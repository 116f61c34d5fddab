"""Which of a result's warnings only state a routine assumption.

Warnings are stored and returned as plain sentences, so these are known by their words. All else counts as a warning.
"""

ROUTINE = (
    "inspiration; if the sensor is the other way round",
    "so the breaths are estimated from the heart rate itself",
    "is judged from beat intervals alone",
    "With estimated breaths, these classes are withheld",
    "have no unit and were read as",
    "which were read as the times of heartbeats",
    "were read one after another as a single series",
    "is not marked as mmHg, but its values are taken as mmHg",
    "has no calibration; its raw counts are used",
    "Hz was used, as told",
    "give --encoding if names look wrong",
)


def is_routine(warning: str) -> bool:
    return any(words in warning for words in ROUTINE)
