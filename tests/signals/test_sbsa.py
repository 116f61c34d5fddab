import numpy as np
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st

from signals import sbsa
from signals.errors import InputError
from signals.synthesis.pressure import PulseShape


def pulse(count, duration_s=0.85):
    since_s = duration_s * (np.arange(count) / count + np.arange(8)[:, None])
    return 55 + 40 * PulseShape().wave(since_s).sum(axis=0)


def dense(y, rate_hz, chi):
    """Negative eigenvalues and the reconstruction, from the Fourier collocation matrix on the samples."""
    wavenumbers = 2 * np.pi * np.fft.fftfreq(len(y), 1 / rate_hz)
    levels, states = np.linalg.eigh(
        scipy.linalg.circulant(np.fft.ifft(wavenumbers**2).real) - np.diag(chi * y)
    )
    bound = levels < 0
    return levels[bound], 4 / chi * rate_hz * states[:, bound] ** 2 @ np.sqrt(-levels[bound])


@pytest.mark.parametrize("count", [600, 601])
@pytest.mark.parametrize("states", [1, 2, 5, 9])
def test_the_sech_squared_well_has_its_exact_spectrum_and_is_rebuilt_exactly(count, states):
    y = np.cosh(30 * (np.arange(count) / count - 0.5)) ** -2.0
    found = sbsa.decompose(y, count / 30, chi=states * (states + 1))
    np.testing.assert_allclose(found.kappas, np.arange(states, 0, -1), rtol=1e-6)
    np.testing.assert_allclose(found.reconstruction, y, atol=1e-5)
    assert (found.inv1, found.inv2) == pytest.approx((2, 4 / 3), rel=1e-6)


@pytest.mark.parametrize("count", [106, 107, 424, 425])
@pytest.mark.parametrize("chi", [4.0, 16.0, 200.0])
def test_a_pulse_agrees_with_a_dense_solver(count, chi):
    y, rate_hz = pulse(count), count / 0.85
    levels, rebuilt = dense(y, rate_hz, chi)
    found = sbsa.decompose(y, rate_hz, chi)
    np.testing.assert_allclose(found.eigenvalues, levels, atol=1e-5 * -levels[0])
    np.testing.assert_allclose(found.reconstruction, rebuilt, rtol=2e-3)
    assert found.error == pytest.approx(np.linalg.norm(y - rebuilt) / np.linalg.norm(y), abs=1e-4)


@pytest.mark.parametrize("count", [8, 9, 14, 15])
def test_a_short_sequence_is_solved_as_the_smooth_wave_through_its_samples(count):
    y = 10 + np.random.default_rng(count).uniform(0, 5, count)
    found = sbsa.decompose(y, 2.0)
    levels, rebuilt = dense(scipy.signal.resample(y, 20 * count), 40.0, found.chi)
    np.testing.assert_allclose(found.eigenvalues, levels, atol=1e-5 * -levels[0])
    np.testing.assert_allclose(found.reconstruction, rebuilt[::20], rtol=2e-3)


def test_eigenvalues_agree_with_finite_differences():
    y, rate_hz = pulse(3000), 3000 / 0.85
    found = sbsa.decompose(y, rate_hz)
    second = scipy.sparse.diags([-1.0, -1, 2, -1, -1], [-2999, -1, 0, 1, 2999], shape=(3000, 3000))
    operator = (second * rate_hz**2 - scipy.sparse.diags(found.chi * y)).tocsc()
    levels = scipy.sparse.linalg.eigsh(operator, 4, sigma=-found.chi * y.max(), v0=np.ones(3000))[0]
    np.testing.assert_allclose(found.eigenvalues[:4], np.sort(levels), rtol=1e-5)


@pytest.mark.parametrize("first", [2, 3])
def test_the_two_parts_add_up_and_their_areas_are_the_first_invariants(first):
    y = pulse(425)
    found = sbsa.decompose(y, 500, systolic_components=first)
    np.testing.assert_allclose(found.systolic + found.diastolic, found.reconstruction)
    assert (found.invs1, found.invd1) == pytest.approx(
        (found.systolic.sum() / 500, found.diastolic.sum() / 500)
    )
    cubes = 16 / (3 * found.chi**2) * found.kappas**3
    assert (found.invs2, found.invd2) == pytest.approx((cubes[:first].sum(), cubes[first:].sum()))
    assert (found.inv1, found.inv2) == pytest.approx((y.sum() / 500, (y**2).sum() / 500), rel=0.04)
    assert abs(found.systolic.argmax() - y.argmax()) < 30 < found.diastolic.argmax() - y.argmax()


@pytest.mark.parametrize("components", [3, 10, 25])
def test_chi_is_chosen_for_a_number_of_components(components):
    y = pulse(425)
    found = sbsa.decompose(y, 500, components=components)
    assert found.chi == pytest.approx((np.pi * components / (np.sqrt(y).sum() / 500)) ** 2)
    assert abs(found.n_components - components) <= 1


def test_chi_is_chosen_as_the_fewest_components_that_reach_a_target_error():
    y = pulse(425)
    tried = (sbsa.decompose(y, 500, components=count) for count in range(2, 21))
    first = next(one for one in tried if one.error <= 0.02)
    assert sbsa.decompose(y, 500, target_error=0.02).chi == first.chi


def test_a_target_out_of_reach_gives_the_closest():
    y = pulse(100)
    assert 1e-9 < sbsa.decompose(y, 125, target_error=1e-9).error < sbsa.decompose(y, 125).error / 4


@given(st.integers(40, 300), st.integers(0, 300), st.floats(0.01, 100), st.floats(0.2, 5))
def test_eigenvalues_ignore_start_and_scale_and_go_with_the_inverse_square_of_time(count, shift, gain, pace):
    y = pulse(count)
    plain, changed = sbsa.decompose(y, 100), sbsa.decompose(gain * np.roll(y, shift), 100 * pace)
    np.testing.assert_allclose(changed.eigenvalues, plain.eigenvalues * pace**2, rtol=1e-6)
    np.testing.assert_allclose(changed.reconstruction, gain * np.roll(plain.reconstruction, shift), rtol=1e-5)


def test_a_wave_that_goes_below_zero_is_raised_and_the_offset_recorded():
    y = pulse(200)
    lowered, asked = sbsa.decompose(y - 200, 250), sbsa.decompose(y, 250, subtract_minimum=True)
    assert (lowered.offset, asked.offset, sbsa.decompose(y, 250).offset) == (y.min() - 200, y.min(), 0)
    np.testing.assert_allclose(lowered.reconstruction + 200, asked.reconstruction)
    assert np.abs(asked.reconstruction - y).max() < 0.1 * np.ptp(y)


def test_a_batch_gives_what_each_pulse_gives_alone_and_leaves_them_untouched():
    pulses = [pulse(count, duration_s) for count, duration_s in [(90, 0.6), (201, 1.2), (90, 0.9), (33, 0.8)]]
    rates_hz, before = [150, 170, 100, 40], [y.copy() for y in pulses]
    batch, spectra = sbsa.decompose_many(pulses, rates_hz), sbsa.spectra(pulses, rates_hz)
    for y, rate_hz, found, spectrum, kept in zip(pulses, rates_hz, batch, spectra, before, strict=True):
        np.testing.assert_allclose(found.solitons, sbsa.decompose(y, rate_hz).solitons, atol=1e-9)
        np.testing.assert_allclose(spectrum.eigenvalues, found.eigenvalues)
        np.testing.assert_array_equal(y, kept)
    assert sbsa.decompose_many([], 100) == []


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"y": np.full(50, 80.0)}, "flat"),
        ({"y": [80, 90, np.nan, 85, 80]}, "missing"),
        ({"y": [80, 90]}, "fewer than 4"),
        ({"y": np.ones((5, 5))}, "one row"),
        ({"y": "pulse"}, "one row"),
        ({"rate_hz": 0}, "rate"),
        ({"chi": -1}, "positive"),
        ({"chi": 1e12}, "too deep"),
        ({"chi": 1e-12}, "too shallow"),
        ({"chi": 10, "components": 5}, "two ways"),
        ({"chi": 10, "target_error": 0.1}, "two ways"),
        ({"target_error": 3}, "between 0 and 1"),
        ({"components": 0}, "below 1"),
    ],
)
def test_bad_input_is_refused_with_its_cause(change, cause):
    with pytest.raises(InputError, match=cause):
        sbsa.decompose(**{"y": pulse(100), "rate_hz": 125} | change)
