import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from signals import descriptors, dynalet, kinds, sbsa
from signals.errors import InputError
from signals.segment.types import Segment
from tests.signals.segment.simulated import ecg, pulse_wave

PULSE = Segment(pulse_wave(np.array([0.0]), 250, 0.8), 250, "mmHg")
BEAT = Segment(ecg(np.array([1.0, 2.0, 3.0]), 250)[438:612], 250, "mV")


def test_stored_numbers_are_those_of_the_transforms():
    (found,) = descriptors.describe([PULSE], "abp")
    exact = sbsa.decompose(PULSE.samples, 250)
    np.testing.assert_allclose(
        found["sbsa"]["eigenvalues"], exact.eigenvalues, atol=-1e-4 * exact.eigenvalues[0]
    )
    for name in ("chi", "offset", *sbsa.INVARIANTS):
        assert found["sbsa"][name] == pytest.approx(getattr(exact, name), rel=1e-3)
    rebuilt = dynalet.decode(found["dynalet"]["parameters"], len(PULSE.samples))
    np.testing.assert_allclose(rebuilt, dynalet.fit(PULSE.samples).reconstruction, atol=0.01)


def test_an_ecg_beat_is_raised_for_sbsa_and_cut_to_its_qrs_for_dynalets():
    (found,) = descriptors.describe([BEAT], "ecg")
    assert found["sbsa"]["offset"] == pytest.approx(BEAT.samples.min(), rel=1e-4)
    start, stop = found["dynalet"]["span"]
    assert start < BEAT.samples.argmax() < stop < start + 0.16 * 250


@pytest.mark.parametrize(
    ("samples", "reason"),
    [
        ([70.0] * 9, "flat"),
        ([70, 72], "fewer than 4"),
        ([1, np.nan, 2, 3], "missing"),
        ([0, 1e200, 0, 1], "large"),
    ],
)
def test_an_undefined_descriptor_gives_its_reason_and_spoils_no_other(samples, reason):
    odd = Segment(np.array(samples, dtype=float), 250)
    before, undefined, after = descriptors.describe([PULSE, odd, PULSE], "abp")
    assert before == after == descriptors.describe([PULSE], "abp")[0]
    assert all(reason in family["undefined"] for family in undefined.values())
    for family in descriptors.FAMILIES:
        names, values = descriptors.matrix([PULSE, odd], "abp", family)
        assert values.shape == (2, len(names)) and np.isfinite(values[0]).all() and np.isnan(values[1]).all()


def test_a_wave_that_one_transform_refuses_keeps_the_others():
    spike = Segment(np.eye(1, 2000, 700)[0], 250)
    ordinary, extreme = descriptors.describe([PULSE, spike], "generic")
    assert [name for name, family in extreme.items() if "undefined" in family] == ["sbsa"]
    assert ordinary == descriptors.describe([PULSE], "generic")[0]


@given(
    st.lists(st.floats(-1e6, 1e6, width=32), min_size=1, max_size=60),
    st.sampled_from([0.0, 2.0, 360.0]),
    st.sampled_from(kinds.NAMES),
)
@pytest.mark.filterwarnings("error")
def test_any_samples_give_three_families_of_plain_finite_values(samples, rate_hz, kind):
    (found,) = descriptors.describe([Segment(np.array(samples), rate_hz)], kind)
    assert list(found) == ["d4", "sbsa", "dynalet"]
    assert json.loads(json.dumps(found, allow_nan=False)) == found


def test_an_unknown_family_lists_the_known():
    with pytest.raises(InputError, match="d4, sbsa, dynalet"):
        descriptors.matrix([PULSE], "abp", "dft")
