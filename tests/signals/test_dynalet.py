from functools import cache

import numpy as np
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st

from signals import dynalet
from signals.dynalet import integration
from signals.errors import InputError
from signals.synthesis.pressure import PulseShape


@cache
def integrated(mu):
    """Period, and x and x′ by phase from a rising zero; by another solver, run until it has settled."""

    def rising(time, state):
        return state[0]

    rising.direction = 1
    orbit = scipy.integrate.solve_ivp(
        lambda time, state: (state[1], mu * (1 - state[0] ** 2) * state[1] - state[0]),
        (0, 25 + 5 * mu + 12 / mu),
        (2, 0),
        "LSODA",
        dense_output=True,
        events=rising,
        rtol=1e-9,
        atol=1e-11,
    )
    start, end = orbit.t_events[0][-2:]
    return end - start, lambda phases: orbit.sol(start + phases % 1 * (end - start))


def van_der_pol(mu, count=256, phase=0.0, turns=1):
    return integrated(mu)[1](turns * np.arange(count) / count + phase)[0]


def pulse(count=200):
    return PulseShape().wave(0.85 * (np.arange(count) / count + np.arange(8)[:, None])).sum(axis=0) - 0.6


def snr_db(y, fitted):
    return -10 * np.log10(np.sum((y - fitted) ** 2) / np.sum(y**2))


@pytest.mark.parametrize("mu", [0.3, 1, 2, 4.7, 10, 14])
@pytest.mark.slow
def test_a_limit_cycle_is_that_of_the_integrated_equation(mu):
    period, orbit = integrated(mu)
    x, velocity = orbit(np.arange(4001) / 4001)
    cycle = dynalet.limit_cycle(mu)
    assert (cycle.period, cycle.amplitude) == pytest.approx((period, x.max()), rel=1e-5)
    np.testing.assert_allclose(cycle.sample(4001)[0], x, atol=1e-3)
    np.testing.assert_allclose(cycle.sample(4001)[1], velocity, atol=2e-3 * velocity.max())


def test_weak_damping_follows_the_perturbation_series():
    for mu in (0, 0.05, 0.1):
        cycle = dynalet.limit_cycle(mu)
        assert (cycle.period, cycle.amplitude) == pytest.approx(
            (2 * np.pi * (1 + mu**2 / 16), 2 + mu**2 / 96)
        )


@pytest.mark.slow
def test_the_shipped_table_is_what_its_script_writes(tmp_path):
    integration.write_table(tmp_path / "table.npz", every=10)
    with np.load(integration.TABLE_PATH) as shipped, np.load(tmp_path / "table.npz") as fresh:
        assert set(shipped) == set(fresh)
        for name in shipped:
            np.testing.assert_allclose(shipped[name][::10], fresh[name], atol=1e-6)


@pytest.mark.parametrize("cost", dynalet.COSTS)
@pytest.mark.parametrize("mu", [0.3, 1, 4.7])
def test_both_costs_find_the_cycle_that_a_wave_was_made_from(mu, cost):
    model = dynalet.fit(70 + 3 * van_der_pol(mu, 301, phase=0.62), 1, cost=cost)
    assert model.encode() == pytest.approx([70, mu, 0.62, 3], rel=1e-3 if cost == "distance" else 0.05)


@pytest.mark.parametrize("mu", [1, 2, 4.7])
def test_mu_is_recovered_from_a_noisy_wave(mu):
    rng = np.random.default_rng(1)
    waves = [van_der_pol(mu, 1000, rng.random()) + rng.normal(0, 0.05, 1000) for _ in range(10)]
    assert [model.mu for model in dynalet.fit_many(waves, 1)] == pytest.approx([mu] * 10, rel=0.05)


def test_a_harmonic_is_found_beside_the_fundamental():
    y = van_der_pol(2, phase=0.1) + 0.4 * van_der_pol(1, phase=0.7, turns=2)
    model = dynalet.fit(y)
    assert model.encode() == pytest.approx([0, 2, 0.1, 1, 1, 0.7, 0.4], abs=5e-3)
    assert model.n_parameters == 7
    assert model.snr_db > 50 > 25 > model.fourier_snr_db


def test_the_scales_are_the_joint_least_squares_solution():
    model = dynalet.fit(pulse(), 4)
    basis = np.vstack([np.ones(200), model.waves]).T
    np.testing.assert_allclose(np.linalg.lstsq(basis, pulse())[0], [model.offset, 1, 1, 1, 1], rtol=1e-6)


def test_a_fit_stops_at_the_target_or_at_the_limit():
    steps = [dynalet.fit(pulse(), count).snr_db for count in range(1, 9)]
    assert steps == sorted(steps) and steps[-1] > 25
    needed = next(count for count, reached in enumerate(steps, 1) if reached >= 20)
    assert 1 < len(dynalet.fit(pulse(), 8, target_snr_db=20).components) == needed < 8
    assert len(dynalet.fit(pulse(), 3, target_snr_db=100).components) == 3


@given(st.integers(4, 130), st.integers(1, 5), st.integers(0, 1000))
def test_the_parameters_alone_give_the_fit_and_both_ratios_follow_the_definition(count, components, seed):
    y = np.random.default_rng(seed).normal(size=count).cumsum()
    model = dynalet.fit(y, components)
    assert len(model.encode()) == model.n_parameters == model.fourier.n_parameters <= count
    assert model.snr_db == pytest.approx(snr_db(y, dynalet.decode(model.encode(), count)), abs=1e-3)
    fourier = model.fourier.reconstruction
    assert model.fourier_snr_db == pytest.approx(min(snr_db(y, fourier + 1e-13), 120), abs=1e-3)


def test_parameters_decode_at_any_resolution():
    np.testing.assert_allclose(
        dynalet.decode([5, 2, 0.25, 3], 999), 5 + 3 * van_der_pol(2, 999, 0.25), atol=1e-3
    )


def test_the_fourier_fit_is_the_least_squares_fit_of_as_many_numbers():
    angles = 2 * np.pi * np.arange(200) / 200 * np.arange(1, 4)[:, None]
    basis = np.vstack([np.ones(200), np.cos(angles), np.sin(angles)]).T
    expected = basis @ np.linalg.lstsq(basis, pulse())[0]
    np.testing.assert_allclose(dynalet.fit(pulse(), 2).fourier.reconstruction, expected, atol=1e-12)
    six, seven, eight = (dynalet.fourier_fit(pulse(), count).snr_db for count in (6, 7, 8))
    assert six < seven < eight


def test_a_batch_gives_what_each_wave_gives_alone():
    waves = [pulse(count) for count in (200, 12, 201, 5, 64)]
    for y, model in zip(waves, dynalet.fit_many(waves, 3), strict=True):
        assert model.encode() == pytest.approx(dynalet.fit(y, 3).encode(), abs=1e-9)


def test_the_symmetric_difference_of_circles_is_that_of_geometry():
    angles = np.linspace(0, 2 * np.pi, 400, endpoint=False)
    x, y = np.cos(angles), np.sin(angles)
    lens = 2 * np.pi / 3 - np.sqrt(3) / 2
    others = [(x, y), (2 * x, -2 * y), (x + 1, y), (x + 3, y)]
    areas = [dynalet.symmetric_difference((x, y), other) for other in others]
    assert areas == pytest.approx([0, 3 * np.pi, 2 * (np.pi - lens), 2 * np.pi], rel=0.01)


def test_the_polynomial_holds_for_weak_damping_only_and_says_so():
    weak, strong = dynalet.polynomial_cycle(0.1), dynalet.polynomial_cycle(1)
    np.testing.assert_allclose(dynalet.hamiltonian(weak.x, weak.velocity, 0.1), 2.024)
    assert weak.closed and weak.error < 0.01 and strong.error > 0.05
    levels = dynalet.hamiltonian(*integrated(1)[1](np.arange(512) / 512), 1)
    assert (strong.lowest, strong.highest) == pytest.approx((levels.min(), levels.max()), abs=1e-3)


def test_the_levy_time_of_a_sine_is_its_arcsine():
    levels, times_s = dynalet.levy_time(np.sin(2 * np.pi * np.arange(2000) / 2000), 1000)
    np.testing.assert_allclose(times_s, 4 / np.pi * np.arcsin(levels), atol=0.005)


@pytest.mark.parametrize("rate_hz", [128, 360, 1000])
@pytest.mark.parametrize("gain", [1, -1000])
def test_the_qrs_is_cut_without_the_p_and_t_waves(rate_hz, gain):
    times_s = np.arange(round(0.7 * rate_hz)) / rate_hz
    waves = [
        (0.15, 0.08, 0.02),
        (-0.2, 0.225, 0.007),
        (1.2, 0.25, 0.01),
        (-0.4, 0.278, 0.008),
        (0.3, 0.52, 0.04),
    ]
    beat = gain * (
        0.5 + sum(size * np.exp(-0.5 * ((times_s - at) / width) ** 2) for size, at, width in waves)
    )
    qrs = dynalet.extract_qrs(beat, rate_hz)
    assert 0.18 < qrs.start / rate_hz < 0.22 and 0.29 < qrs.stop / rate_hz < 0.34
    np.testing.assert_allclose(qrs.samples + qrs.baseline, beat[qrs.start : qrs.stop])
    assert qrs.baseline == pytest.approx(0.5 * gain, rel=0.05)


def test_a_neighbouring_complex_at_the_end_of_the_beat_is_passed_over():
    times_s = np.arange(252) / 360
    beat = np.exp(-(((times_s - 0.3) / 0.03) ** 2)) + np.exp(-(((times_s - 0.66) / 0.014) ** 2))
    qrs = dynalet.extract_qrs(beat, 360)
    assert qrs.start < 0.3 * 360 < qrs.stop < 0.45 * 360


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: dynalet.fit(np.zeros(20)), "flat"),
        (lambda: dynalet.fit_many([pulse(), [1, np.inf, 2, 3]]), "Wave 2 .* missing"),
        (lambda: dynalet.fit(pulse(), 0), "1 or more"),
        (lambda: dynalet.fit(pulse(), cost="volume"), "distance or area"),
        (lambda: dynalet.limit_cycle(-1), "from 0 to 50"),
        (lambda: dynalet.limit_cycle(np.nan), "from 0 to 50"),
        (lambda: dynalet.decode([1, 2, 3], 10), "not the parameters"),
        (lambda: dynalet.decode([0, 11, 0, 1], 10), "outside the table"),
        (lambda: dynalet.extract_qrs(pulse(), 0), "rate"),
    ],
)
def test_bad_input_is_refused_with_its_cause(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
