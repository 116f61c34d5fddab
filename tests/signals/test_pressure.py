from dataclasses import replace
from itertools import product

import numpy as np
import pytest
import scipy

from fixtures import standing_up
from signals import pressure
from signals.errors import InputError
from signals.pressure import PulseSeries, SbsaSettings, Stretch, Summary
from signals.readers import read

SITTING, STANDING = Stretch("sitting", 0, 88), Stretch("standing", 100, 180)


@pytest.fixture(scope="module")
def series():
    return pressure.measure(standing_up.recording()).series


def made_series(intervals_ms, **columns):
    ends_s = np.cumsum(intervals_ms) / 1000
    level = {name: np.ones(len(ends_s)) for name in pressure.INDICES}
    times = {"start_s": ends_s - intervals_ms / 1000, "end_s": ends_s, "interval_ms": intervals_ms}
    return PulseSeries(level | times | columns)


def pair(first_ms, second_ms):
    return tuple(Summary(9, {"interval_ms": value}, {}, {}, {}) for value in (first_ms, second_ms))


def test_the_regressions_are_those_of_scipy(series):
    window = pressure.baroreflex(series, 30)
    first = int(np.searchsorted(series["start_s"], 30))
    own, following = series["interval_ms"][first : first + 60], series["interval_ms"][first + 1 : first + 61]
    for name in pressure.PREDICTORS:
        index, found = series[name][first : first + 60], window.regressions[name]
        line = scipy.stats.linregress(index, following)
        assert (found.slope, found.intercept_ms, found.r2) == pytest.approx((*line[:2], line.rvalue**2))
        precision = np.linalg.inv(np.cov([index, following, own]))
        assert found.partial_r2 == pytest.approx(precision[0, 1] ** 2 / (precision[0, 0] * precision[1, 1]))


def test_a_known_reflex_is_found_across_a_gap_and_a_premature_beat():
    systolic = np.random.default_rng(0).normal(120, 4, 70)
    intervals_ms = 900 + 8 * (np.roll(systolic, 1) - 120)
    intervals_ms[40:42] = 520, 1300
    window = pressure.baroreflex(made_series(intervals_ms, systolic_mmhg=systolic).rows(np.r_[:20, 24:70]))
    assert list(window.regressions) == ["systolic_mmhg"]
    found = window.regressions["systolic_mmhg"]
    assert (found.slope, found.r2) == pytest.approx((8, 1))


def test_an_index_that_only_mirrors_its_own_interval_explains_nothing_once_that_is_controlled():
    rng = np.random.default_rng(0)
    intervals_ms = 900 + 50 * np.sin(np.arange(200) / 9) + rng.normal(0, 5, 200)
    mirrored = made_series(intervals_ms, lambda1=1.5e9 / intervals_ms**2 + rng.normal(0, 5, 200))
    found = pressure.baroreflex(mirrored, beats=199).regressions["lambda1"]
    assert found.r2 > 0.9 and found.partial_r2 < 0.05


def test_windows_cover_the_series_and_need_twenty_pairs(series):
    windows = pressure.baroreflex_windows(series)
    assert (windows[0].start_s, windows[-1].end_s) == pytest.approx(
        (series["start_s"][0], series["end_s"][-1])
    )
    assert {len(window.pulses) for window in windows} == {60}
    short = series.rows(np.arange(20))
    assert pressure.baroreflex(short) is None and pressure.baroreflex_windows(short) == []


def test_a_stretch_is_summarised_over_the_pulses_wholly_inside_it():
    series = made_series(np.array([1000.0, 800, 900, 700, 1100, 1000, 600, 1000]))
    found = pressure.summarise(series, Stretch("middle", 0.5, 5.9))
    figures = [one["interval_ms"] for one in (found.means, found.medians, found.deviations)]
    assert (found.pulses, *figures) == pytest.approx((5, 900, 900, np.sqrt(25000)))


@pytest.mark.parametrize(
    ("second", "cause"),
    [
        (replace(STANDING, name="Sitting"), "same name"),
        (replace(STANDING, start_s=80), "overlap"),
        (replace(STANDING, end_s=90), "later end"),
        (replace(STANDING, end_s=np.nan), "later end"),
        (Stretch("late", 500, 600), "holds 0 clean pulses"),
    ],
)
def test_stretches_that_cannot_be_compared_are_refused(series, second, cause):
    with pytest.raises(InputError, match=cause):
        pressure.compare(series, [SITTING, second])


def test_the_table_over_subjects_has_wilcoxons_exact_p():
    first, second = np.random.default_rng(2).normal([[900], [850]], 60, (2, 9))
    (row,) = pressure.group_table([[pair(*values)] for values in zip(first, second, strict=True)])
    signed_ranks = np.sign(second - first) * scipy.stats.rankdata(np.abs(second - first))
    every_sum = np.array(list(product([-1, 1], repeat=9))) @ np.abs(signed_ranks)
    assert row.p == pytest.approx(np.mean(np.abs(every_sum) >= abs(signed_ranks.sum())))
    assert row.p == pytest.approx(scipy.stats.wilcoxon(first, second).pvalue)
    assert (row.first_mean, row.second_sem) == pytest.approx((first.mean(), second.std(ddof=1) / 3))


@pytest.mark.parametrize(("subjects", "stars"), [(5, "NS"), (6, "*"), (8, "**"), (11, "***")])
def test_a_change_in_every_subject_earns_stars_by_their_number(subjects, stars):
    (row,) = pressure.group_table([[pair(900, 800 - number)] for number in range(subjects)])
    assert (row.p, row.stars) == (pytest.approx(2 / 2**subjects), stars)
    assert bool(pressure.group_cautions(subjects)) == (stars == "NS")


def test_a_subject_counts_once_and_no_change_is_no_evidence():
    (row,) = pressure.group_table([[pair(800, 700), pair(1000, 1100)], [pair(700, 700)]])
    assert (row.subjects, row.first_mean, row.second_mean, row.p) == (2, 800, 800, 1)


def test_a_chi_that_binds_one_state_is_warned_of():
    measured = pressure.measure(standing_up.recording(), settings=SbsaSettings(chi=0.05))
    assert np.isnan(measured.series["lambda2"]).all() and "too few solitons" in measured.warnings[-1]
    assert "lambda2" not in pressure.summarise(measured.series, SITTING).means


def test_standing_up_moves_a_real_persons_indices_as_the_papers_tilt_does(shared_data):
    series = pressure.measure(read(shared_data / "cves" / "sit-stand.edf")).series
    sitting, standing = pressure.compare(
        series, [Stretch("sitting", 200, 320), Stretch("standing", 380, 510)]
    )
    ratios = {name: standing.medians[name] / sitting.medians[name] for name in pressure.INDICES}
    assert ratios["interval_ms"] < 0.9 and ratios["lambda1"] > 1.2 and ratios["invs1"] < 0.9
    assert np.median(series["reconstruction_error"]) <= 0.03
