"""What a recording adds up to: findings in sentences, and the figures behind them. Each topic has a module."""

from cbr.pipeline.interpretation import KINDS
from cbr.pipeline.summary._assembly import VERSION, Summarised, summary_of
from cbr.pipeline.summary._breathing import at_six_a_minute
from cbr.pipeline.summary._checks import NEVER_ASSESSED, QUESTIONS, STATES
from cbr.pipeline.summary._course import Section
from cbr.pipeline.summary._standing import NORMAL_30_15
from cbr.pipeline.summary._standing import every as upright_tests
from cbr.pipeline.summary._tests import codes_of_tests, titles_of_tests
from cbr.pipeline.summary._visits import SHORTEST_VISIT_S, measure_in_words, phases_of_visits, visit_of
from cbr.pipeline.summary.headlines import MEASURES, figures, phase_figures

__all__ = [
    "KINDS",
    "MEASURES",
    "NEVER_ASSESSED",
    "NORMAL_30_15",
    "QUESTIONS",
    "SHORTEST_VISIT_S",
    "STATES",
    "VERSION",
    "Section",
    "Summarised",
    "at_six_a_minute",
    "codes_of_tests",
    "figures",
    "measure_in_words",
    "phase_figures",
    "phases_of_visits",
    "summary_of",
    "titles_of_tests",
    "upright_tests",
    "visit_of",
]
