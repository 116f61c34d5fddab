"""Beat-to-beat indices of arterial pressure, the baroreflex, and comparisons of two conditions."""

from signals.pressure.comparison import (
    FEWEST_PULSES,
    REFLEX_INDICES,
    GroupRow,
    Stretch,
    Summary,
    compare,
    group_cautions,
    group_table,
    subject_values,
    summarise,
)
from signals.pressure.measurement import VERSION, Measurement, measure
from signals.pressure.reflex import PREDICTORS, Baroreflex, Regression, baroreflex, baroreflex_windows
from signals.pressure.series import INDICES, Index, PulseSeries, SbsaSettings, pulse_series

__all__ = [
    "FEWEST_PULSES",
    "INDICES",
    "PREDICTORS",
    "REFLEX_INDICES",
    "VERSION",
    "Baroreflex",
    "GroupRow",
    "Index",
    "Measurement",
    "PulseSeries",
    "Regression",
    "SbsaSettings",
    "Stretch",
    "Summary",
    "baroreflex",
    "baroreflex_windows",
    "compare",
    "group_cautions",
    "group_table",
    "measure",
    "pulse_series",
    "subject_values",
    "summarise",
]
