"""Beat-to-beat indices of arterial pressure, the baroreflex, and comparisons of two conditions."""

from signals.pressure.comparison import (
    REFLEX_INDICES,
    GroupRow,
    Stretch,
    Summary,
    compare,
    group_table,
    subject_values,
    summarise,
)
from signals.pressure.reflex import PREDICTORS, Baroreflex, Regression, baroreflex, baroreflex_windows
from signals.pressure.series import INDICES, Index, PulseSeries, SbsaSettings, pulse_series

__all__ = [
    "INDICES",
    "PREDICTORS",
    "REFLEX_INDICES",
    "Baroreflex",
    "GroupRow",
    "Index",
    "PulseSeries",
    "Regression",
    "SbsaSettings",
    "Stretch",
    "Summary",
    "baroreflex",
    "baroreflex_windows",
    "compare",
    "group_table",
    "pulse_series",
    "subject_values",
    "summarise",
]
