"""The examples in the docstrings of the Python interface."""

import doctest
from importlib import import_module

import pytest

MODULES = [
    *("signals.sbsa.transform", "signals.dynalet.cycles", "signals.dynalet.fitting"),
    *("signals.spline_wavelet.wavelet", "signals.spline_wavelet.transform"),
    *("signals.variability.measures", "signals.variability.normal"),
    *("signals.readers", "signals.segment.timeline", "cbr.engine.retriever", "cbr.engine.results"),
]


@pytest.mark.parametrize("name", MODULES)
def test_the_examples_give_what_they_show(name):
    failed, tried = doctest.testmod(import_module(name))
    assert tried and not failed
