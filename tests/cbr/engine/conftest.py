import numpy as np
import pytest

SHAPES = {
    "arch": lambda phase: np.sin(np.pi * phase),
    "dip": lambda phase: -np.sin(np.pi * phase),
    "ramp": lambda phase: phase,
    "wave": lambda phase: np.sin(4 * np.pi * phase) / 2,
}


@pytest.fixture(scope="session")
def draw_breaths():
    """Makes synthetic heart-rate curves of four shapes and unequal lengths, with labels and six subjects."""

    def draw(count, seed=0, noise_bpm=0.3):
        rng = np.random.default_rng(seed)
        labels = [list(SHAPES)[number % len(SHAPES)] for number in range(count)]
        curves = [SHAPES[label](np.linspace(0, 1, rng.integers(10, 22))) for label in labels]
        breaths = [70 + rng.uniform(6, 12) * one + rng.normal(0, noise_bpm, len(one)) for one in curves]
        return breaths, labels, [f"subject-{number // len(SHAPES) % 6}" for number in range(count)]

    return draw
