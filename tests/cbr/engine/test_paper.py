"""The array code against a plain, slow reading of the paper."""

import cmath
import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cbr.engine import paper
from cbr.engine.paper import scan
from signals.errors import InputError
from signals.segment.types import Segment

H0, H1, H2, H3 = (v / (4 * math.sqrt(2)) for v in (1 + 3**0.5, 3 + 3**0.5, 3 - 3**0.5, 1 - 3**0.5))
SLOT_METHODS = [f"{wavelet}-{fit}" for wavelet in ("d4", "haar") for fit in ("best", "worst", "average")]
ALL_METHODS = [*SLOT_METHODS, "dft", "dhst", "dtw"]


def centred(samples):
    return [value - sum(samples) / len(samples) for value in samples]


def plain_bands(samples, wavelet):
    x = centred(samples)
    while len(x) < 2 or len(x) & (len(x) - 1):
        x.append(0.0)
    bands = []
    while len(x) > 1:
        fours = [[x[(i + k) % len(x)] for k in range(4)] for i in range(0, len(x), 2)]
        if wavelet == "d4":
            bands.append([H3 * a - H2 * b + H1 * c - H0 * d for a, b, c, d in fours])
            x = [H0 * a + H1 * b + H2 * c + H3 * d for a, b, c, d in fours]
        else:
            bands.append([(a - b) / 2 for a, b, _, _ in fours])
            x = [(a + b) / 2 for a, b, _, _ in fours]
    return bands


def plain_slot(c, theta):
    return theta - 1 if c >= 1 - 1e-12 else math.floor(round(theta * max(c, -1), 10))


def scaled(bands, scale):
    if scale == "case":
        scale = max(abs(c) for band in bands for c in band) or 1
    return [[c / scale for c in band] for band in bands]


def plain_similarity(a, b, method, theta, scale, equal_weights):
    wavelet, fit = method.split("-")
    short, long = sorted((scaled(plain_bands(x, wavelet), scale) for x in (a, b)), key=len)
    while len(long) > len(short):
        surplus = long.pop()
        long[-1] = [c + surplus[i // 2] for i, c in enumerate(long[-1])]
    total = 0
    for band, (few, many) in enumerate(zip(short, long, strict=True)):
        ratio = len(many) // len(few)
        for i, c in enumerate(few):
            agree = [plain_slot(c, theta) == plain_slot(d, theta) for d in many[i * ratio : (i + 1) * ratio]]
            score = {"best": any(agree), "worst": all(agree), "average": sum(agree) / ratio}[fit]
            total += score * (1 if equal_weights else 2**-band)
    return total


def plain_magnitudes(samples):
    x = centred(samples)
    return [abs(sum(v * cmath.exp(-2j * math.pi * k * t / 128) for t, v in enumerate(x))) for k in range(128)]


def plain_dtw(a, b):
    cost = {(-1, -1): 0}
    for i, x in enumerate(centred(a)):
        for j, y in enumerate(centred(b)):
            before = [(i - 1, j), (i, j - 1), (i - 1, j - 1)]
            cost[i, j] = (x - y) ** 2 + min(cost.get(cell, math.inf) for cell in before)
    return math.sqrt(cost[len(a) - 1, len(b) - 1])


def segments(sequences):
    return [Segment(np.array(samples, dtype=float), 2.0) for samples in sequences]


def matcher_for(method, library, **options):
    return paper.build(method, json.loads(json.dumps(paper.configure(method, segments(library), options))))


def scores(matcher, queries, library):
    return matcher.score(segments(queries), matcher.encode(segments(library)))


def random_sequences(*lengths):
    rng = np.random.default_rng(lengths)
    return [rng.normal(70, 5, length).tolist() for length in lengths]


breath = st.integers(1, 40).flatmap(
    lambda n: st.lists(st.integers(240, 320).map(lambda quarter: quarter / 4), min_size=n, max_size=n)
)
breaths = st.lists(breath, min_size=1, max_size=4)
slot_options = st.fixed_dictionaries(
    {
        "theta": st.integers(1, 12),
        "scale": st.sampled_from(["case", 4.0, 25.0]),
        "equal_weights": st.booleans(),
    }
)


@pytest.mark.parametrize("method", SLOT_METHODS)
@given(queries=breaths, library=breaths, options=slot_options)
@pytest.mark.slow
def test_slot_methods_equal_the_plain_reading(method, queries, library, options):
    expected = [
        [
            plain_similarity(q, c, method, **options) / plain_similarity(q, q, method, **options)
            for c in library
        ]
        for q in queries
    ]
    assert scores(matcher_for(method, library, **options), queries, library) == pytest.approx(
        np.array(expected)
    )


@pytest.mark.parametrize("method", ["d4-best", "d4-average"])
@pytest.mark.slow
def test_long_sequences_and_small_tiles_do_not_overflow_or_misplace(method, monkeypatch):
    monkeypatch.setattr(scan, "_TILE", 600)
    library = random_sequences(1100, 9, 600, 1100, 3, 9, 600)
    options = {"theta": 1, "scale": 9.0, "equal_weights": False}
    plain = np.array([[plain_similarity(q, c, method, **options) for c in library] for q in library[:3]])
    found = scores(matcher_for(method, library, **options), library[:3], library)
    assert found == pytest.approx(plain / plain.diagonal()[:, None])


def test_dft_is_the_distance_between_128_magnitudes_at_any_length():
    library = random_sequences(6, 17, 128, 140, 300)
    spectra = [plain_magnitudes(samples) for samples in library]
    matcher = matcher_for("dft", library)
    distances = (1 / scores(matcher, library, library) - 1) * matcher.unit
    assert distances == pytest.approx(
        np.array([[math.dist(a, b) for b in spectra] for a in spectra]), abs=0.01
    )


def test_dhst_sums_the_weights_of_agreeing_fourier_slots():
    library = random_sequences(6, 17, 12, 140)
    slots = [[plain_slot(c / 40, 5) for c in plain_magnitudes(samples)] for samples in library]
    expected = [
        [sum(2 ** -int(math.log2(k)) for k in range(1, 64) if a[k] == b[k]) / 6 for b in slots] for a in slots
    ]
    found = scores(matcher_for("dhst", library, theta=5, scale=40), library, library)
    assert found == pytest.approx(np.array(expected))


@given(queries=breaths, library=breaths)
@pytest.mark.slow
def test_dtw_equals_the_textbook_recurrence(queries, library):
    matcher = matcher_for("dtw", library)
    expected = [[1 / (1 + plain_dtw(q, c) / matcher.unit) for c in library] for q in queries]
    assert scores(matcher, queries, library) == pytest.approx(np.array(expected), rel=1e-4)


def test_fourier_cannot_tell_an_inverted_breath_and_d4_can():
    wave = 5 * np.sin(np.linspace(0, 2 * np.pi, 16, endpoint=False) + 0.3)
    library = [70 + wave, 70 - wave]
    for method in ("dft", "dhst"):
        assert scores(matcher_for(method, library), library[:1], library)[0, 1] == pytest.approx(1, abs=1e-5)
    assert scores(matcher_for("d4-best", library), library[:1], library)[0, 1] < 0.1


def test_only_scaling_by_the_case_discards_the_swing():
    (small,) = random_sequences(16)
    library = [small, [3 * value for value in small]]
    assert scores(matcher_for("d4-best", library, scale="case"), library[:1], library)[0, 1] == 1
    assert scores(matcher_for("d4-best", library), library[:1], library)[0, 1] < 0.9


@pytest.mark.parametrize("method", SLOT_METHODS)
@pytest.mark.parametrize("lengths", [(12, 14), (7, 30), (30, 7)])
def test_the_slot_map_adds_up_to_the_similarity(method, lengths):
    pair, options = random_sequences(*lengths), {"theta": 2, "scale": 12.0, "equal_weights": False}
    slot_map = matcher_for(method, pair, **options).explain(*segments(pair)).slot_map
    earned = sum(band.sum() * 2**-number for number, band in enumerate(slot_map))
    assert earned == pytest.approx(plain_similarity(*pair, method, **options))


@pytest.mark.parametrize("method", ["haar-best", "dtw"])
def test_explanations_point_at_the_part_that_differs(method):
    case = 70 + 5 * np.sin(np.linspace(0, 2 * np.pi, 16))
    query = case + 20 * (np.arange(16) == 12) - 20 * (np.arange(16) == 13)
    explanation = matcher_for(method, [case]).explain(*segments([query, case]))
    assert explanation.disagreement.argmax() in (12, 13)
    assert explanation.disagreement[:8].max() < 0.1


@pytest.mark.parametrize("method", ALL_METHODS)
def test_embeddings_have_one_width_and_explanations_follow_the_query(method):
    library = [*random_sequences(1, 5, 16, 200), [70.0] * 9]
    matcher = matcher_for(method, library)
    together = matcher.embed(segments(library))
    for row, segment in zip(together, segments(library), strict=True):
        assert matcher.embed([segment])[0] == pytest.approx(row)
        explanation = matcher.explain(segment, segment)
        assert explanation.disagreement == pytest.approx(np.zeros(len(segment.samples)), abs=1e-5)
        assert sum(explanation.weights.values()) == pytest.approx(1)


@pytest.mark.parametrize(
    ("method", "options"),
    [("d4-best", {"theta": 0}), ("dhst", {"scale": -1}), ("haar-best", {"slot": 3}), ("dtw", {"theta": 4})],
)
def test_bad_options_are_named(method, options):
    with pytest.raises(InputError, match=next(iter(options))):
        matcher_for(method, random_sequences(8), **options)
