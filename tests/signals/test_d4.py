import json

import numpy as np
import pytest

from signals import d4
from signals.errors import InputError

SQUARE_WAVE = [5, 5, 25, 25, 5, 5, 25, 25]


def test_haar_misses_the_papers_square_wave_and_d4_sees_it():
    assert d4.transform(SQUARE_WAVE, "haar").tolist() == [0, 0, 0, 0, -10, -10, 0]
    assert d4.transform(SQUARE_WAVE)[:4] == pytest.approx([7.0711, -7.0711, 7.0711, -7.0711], abs=1e-4)


@pytest.mark.parametrize("length", [1, 2, 3, 8, 9, 40])
def test_d4_keeps_the_energy_of_the_centred_sequence(length):
    samples = np.random.default_rng(length).normal(70, 5, length)
    assert np.sum(d4.transform(samples) ** 2) == pytest.approx(length * samples.var())


def test_slots_follow_equation_7():
    values = np.array([-3, -1, -0.26, -1e-15, 0, 0.25, 0.99, 1, 3])
    assert d4.to_slots(values, 4).tolist() == [-4, -4, -2, 0, 0, 1, 3, 3, 3]


def test_folding_adds_each_coarse_detail_into_the_two_below_it():
    folded = d4.fold(np.array([1.0, 2, 3, 4, 10, 20, 100]))
    assert [band.tolist() for band in folded] == [[111, 112, 123, 124], [110, 120], [100]]


def test_descriptors_are_plain_and_keep_their_order():
    rng = np.random.default_rng(0)
    sequences = [rng.normal(70, 5, length) for length in (9, 6, 9, 33)] + [np.full(7, 70.1)]
    described = json.loads(json.dumps(d4.describe(sequences), allow_nan=False))
    assert described == [d4.describe([one])[0] for one in sequences]
    assert [len(band) for band in described[0]["slots"]] == [8, 4, 2, 1]
    assert sum(described[0]["band_energy"]) == pytest.approx(1, abs=1e-3)
    assert described[-1]["scale"] == 0
    assert described[-1]["slots"] == [[0, 0, 0, 0], [0, 0], [0]]


@pytest.mark.parametrize("samples", [[], [70, np.nan]])
def test_unusable_sequences_are_refused(samples):
    with pytest.raises(InputError, match="finite"):
        d4.transform(samples)
