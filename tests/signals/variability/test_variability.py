"""Normal intervals and their measures, on synthetic intervals whose truth is known."""

import numpy as np
import pytest

from signals.errors import InputError
from signals.segment.types import Gap
from signals.variability import RESTING_RMSSD, Person, lowest_ei_ratio, normal_intervals, variability
from signals.variability.measures import dfa_alpha1
from tests.hearts import sinus_ms


def measured(rr_ms):
    return variability(normal_intervals(rr_ms))


def test_the_time_domain_equals_a_calculation_by_hand():
    values = measured(np.tile([800.0, 850, 910, 860], 15)).values
    # The 59 differences are 15 × 50, 15 × 60, 15 × −50 and 14 × −60; exactly 50 ms is not over 50.
    assert values["rmssd_ms"] == pytest.approx(np.sqrt((30 * 50**2 + 29 * 60**2) / 59))
    assert values["pnn50_percent"] == pytest.approx(100 * 29 / 60)
    assert values["sdnn_ms"] == pytest.approx(np.sqrt(30 * (55**2 + 5**2) / 59))
    assert values["sd1_ms"] ** 2 + values["sd2_ms"] ** 2 == pytest.approx(
        2 * values["sdnn_ms"] ** 2, rel=0.03
    )


@pytest.mark.parametrize(("mean_ms", "high_hz"), [(600, 0.2), (850, 0.25), (1000, 0.33)])
def test_band_powers_are_those_of_the_waves(mean_ms, high_hz):
    values = measured(sinus_ms(300, mean_ms, {0.1: 40, high_hz: 25}, noise_ms=0)).values
    assert values["lf_ms2"] == pytest.approx(40**2 / 2, rel=0.03)
    assert values["hf_ms2"] == pytest.approx(25**2 / 2, rel=0.03)


def test_dfa_tells_white_noise_from_its_running_sum():
    noise = np.random.default_rng(0).normal(size=20_000)
    # Boxes as small as four beats lift the exponent of white noise above its limit of 0.5.
    assert dfa_alpha1(noise) == pytest.approx(0.58, abs=0.03)
    assert dfa_alpha1(np.cumsum(noise)) == pytest.approx(1.5, abs=0.05)


def test_a_large_sinus_arrhythmia_is_kept_whole():
    rr_ms = sinus_ms(300, 1000, {0.2: 220})
    assert np.abs(np.diff(rr_ms) / rr_ms[:-1]).max() > 0.25
    assert normal_intervals(rr_ms).normal.all()


@pytest.mark.parametrize(
    ("fault", "odd"),
    [
        ([0.7, 1.3], 2),
        ([0.85, 1.15], 2),
        ([0.7, 1.0], 2),
        ([2.0], 1),
        ([0.4, 0.6], 2),
        ([0.6] * 5 + [1.2], 6),
    ],
)
def test_a_fault_is_left_out_and_spoils_no_difference(fault, odd):
    clean_ms = sinus_ms(200, 850, {0.25: 15})
    rr_ms = np.r_[clean_ms[:100], 850 * np.array(fault), clean_ms[100:]]
    intervals = normal_intervals(rr_ms)
    assert np.flatnonzero(~intervals.normal).tolist() == list(range(100, 100 + odd))
    assert measured(rr_ms).values["rmssd_ms"] == pytest.approx(
        np.sqrt(np.mean(np.diff(clean_ms) ** 2)), rel=0.02
    )


def test_no_difference_is_taken_across_a_gap():
    rr_ms = np.r_[np.tile([800, 810], 20), np.nan, np.tile([950, 960], 20)]
    assert measured(rr_ms).values["rmssd_ms"] == pytest.approx(10)
    assert normal_intervals(rr_ms).outside([Gap(0, 20, "")]).usable.sum() == 55


@pytest.mark.parametrize(
    ("rr_ms", "given", "missing", "reason"),
    [
        (np.empty(0), None, "rmssd_ms", "half a minute"),
        (sinus_ms(15), None, "rmssd_ms", "half a minute"),
        (sinus_ms(40), "rmssd_ms", "hf_ms2", "a minute"),
        (sinus_ms(80), "hf_ms2", "lf_ms2", "two minutes"),
        (np.tile([560, 1040], 150), None, "rmssd_ms", "not between two normal beats"),
        (np.full(300, 800), "rmssd_ms", "dfa_alpha1", "that vary"),
    ],
)
def test_what_the_intervals_cannot_support_is_withheld_with_the_reason(rr_ms, given, missing, reason):
    found = measured(rr_ms)
    assert missing not in found.values and reason in " ".join(found.withheld)
    assert given in found.values if given else not found.values


def test_the_reference_falls_with_age_and_is_near_the_published_means():
    # Voss et al. (2015) give means of about 41 ms at 30 and 21 ms at 60; a median lies a little lower or near.
    assert RESTING_RMSSD.rmssd_ms(50, Person(30)) == pytest.approx(41, rel=0.15)
    assert RESTING_RMSSD.rmssd_ms(50, Person(60)) == pytest.approx(21, rel=0.15)
    centiles = [RESTING_RMSSD.centile(20, Person(age, "male")) for age in range(18, 91)]
    assert centiles == sorted(centiles)


def test_the_limit_of_the_ei_ratio_holds_only_for_the_ages_of_its_table():
    assert [lowest_ei_ratio(age) for age in (19.9, 20, 24.9, 25, 75.9, 76)] == [
        None,
        1.17,
        1.17,
        1.15,
        1.02,
        None,
    ]


@pytest.mark.parametrize("given", [{"age_years": -1}, {"age_years": float("nan")}, {"sex": "f"}])
def test_an_impossible_person_is_refused(given):
    with pytest.raises(InputError, match="give"):
        Person(**given)
