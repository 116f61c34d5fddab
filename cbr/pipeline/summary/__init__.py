"""What a recording adds up to: findings in sentences, and the figures behind them."""

from cbr.pipeline.summary.assembly import VERSION, Summarised, summarise
from cbr.pipeline.summary.headlines import MEASURES, figures
from cbr.pipeline.summary.material import KINDS, Material, Reading, Readings, Section

__all__ = [
    "KINDS",
    "MEASURES",
    "VERSION",
    "Material",
    "Reading",
    "Readings",
    "Section",
    "Summarised",
    "figures",
    "summarise",
]
