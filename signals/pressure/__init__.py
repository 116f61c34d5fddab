"""Beat-to-beat indices of arterial pressure, the baroreflex, and comparisons of two conditions."""

from signals.pressure.baroreflex import PREDICTORS, Baroreflex, Regression, baroreflex, baroreflex_windows
from signals.pressure.comparison import GroupRow, Stretch, Summary, group_table, summarise
from signals.pressure.series import INDICES, Index, PulseSeries, SbsaSettings, pulse_series

__all__ = [
    "INDICES",
    "PREDICTORS",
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
    "group_table",
    "pulse_series",
    "summarise",
]
