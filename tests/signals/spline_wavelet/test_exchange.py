import json

import numpy as np
import pytest

from fixtures.lab_examples import spike_and_wave
from signals.errors import InputError
from signals.spline_wavelet import Pattern, exchange, from_sample

PATTERN = Pattern(from_sample(spike_and_wave(81), taper=0.2), 0.4, sample_count=7, taper=0.2)
T = np.linspace(0, 1, 500)


@pytest.fixture
def imported(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "spike.txt").write_text(text, encoding)
        return exchange.read_wavelets(tmp_path / "spike.txt")

    return read


def bank_with(**changes):
    bank = json.loads(exchange.bank_json([("a", PATTERN)]))
    bank["wavelets"][0] |= changes
    return json.dumps(bank)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_bank_comes_back_exactly(imported, encoding):
    ((name, pattern),) = imported(exchange.bank_json([('Hénon "1"', PATTERN)]), encoding)
    assert (name, pattern.duration_s, pattern.sample_count, pattern.taper) == ('Hénon "1"', 0.4, 7, 0.2)
    assert pattern.wavelet(T) == pytest.approx(PATTERN.wavelet(T), abs=1e-12)


@pytest.mark.parametrize("marks", [",.", ";,", "\t."])
def test_the_two_vectors_keep_shape_and_length(imported, marks):
    text = exchange.table_csv(PATTERN)
    assert len(text.splitlines()) == 1 + 256
    ((name, pattern),) = imported(text.translate(str.maketrans(",.", marks)))
    assert (name, pattern.duration_s) == ("spike", pytest.approx(0.4))
    assert pattern.wavelet(T) == pytest.approx(PATTERN.wavelet(T), abs=1e-3)


@pytest.mark.parametrize("heading", ["time (ms)", "time_ms", "Time [ms]", "ms"])
def test_uneven_milliseconds_are_read(imported, heading):
    rows = [f"{100 + 400 * t:.4f},{np.sin(2 * np.pi * t):.6f}" for t in np.linspace(0, 1, 60) ** 1.5]
    ((_, pattern),) = imported("\n".join([f"{heading},value", *rows]))
    assert pattern.duration_s == pytest.approx(0.4)
    assert pattern.wavelet(T) == pytest.approx(np.sqrt(2) * np.sin(2 * np.pi * T), abs=1e-3)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("", "empty"),
        (bank_with()[:-20], "damaged"),
        ('{"format": "other"}', "no bank"),
        (bank_with().replace('"version": 1', '"version": 2'), "newer"),
        (bank_with(values=[1] * 20), "Wavelet 1 .* flat"),
        (bank_with(duration_s=-1), "Wavelet 1 .* length"),
        ("\n".join(map(str, spike_and_wave(30))), "no wavelet"),
        (exchange.table_csv(PATTERN).replace("\n0.4,", "\n0.1,"), "no wavelet"),
        (exchange.table_csv(PATTERN).replace("\n0.4,", "\n0.4x,"), "Line 257"),
        (exchange.table_csv(PATTERN) + "0.5,\n", "lack a value"),
    ],
    ids=range(10),
)
def test_what_is_no_wavelet_is_refused(imported, text, reason):
    with pytest.raises(InputError, match=reason):
        imported(text)
