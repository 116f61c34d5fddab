import numpy as np
import pytest

from signals.errors import InputError
from signals.readers.spectrum import read_spectrum

AXIS = 1000.25 + np.arange(20) / 2
INTENSITY = 0.5 + np.arange(20) * 7 % 11


@pytest.fixture
def read(tmp_path):
    def from_rows(heading, row, step=1, mark=".", encoding="utf-8"):
        pairs = list(zip(AXIS, INTENSITY, strict=True))[::step]
        rows = [row.format(n=n, x=x, y=y).replace(".", mark) for n, (x, y) in enumerate(pairs)]
        (tmp_path / "spectrum.txt").write_text("\n".join([heading, *rows]), encoding)
        return read_spectrum(tmp_path / "spectrum.txt")

    return from_rows


@pytest.mark.parametrize(
    ("heading", "row", "more"),
    [
        ("m/z,intensity", "{x},{y}", {}),
        ("m/z,intensity", "{x},{y}", {"step": -1}),
        ("intensity,m/z", "{y},{x}", {}),
        ("", "{x} {y}", {}),
        ("# exported\nm/z\tintensity", "{x:e}\t{y}", {"encoding": "utf-16"}),
        ("m/z;intensity", "{x};{y}", {"mark": ","}),
        (",m/z,intensity", "{n},{x},{y}", {}),
        ("sample,m/z,intensity", "serum,{x},{y}", {}),
        ("m/z,type,intensity", "{x},raw,{y}", {}),
    ],
)
def test_every_layout_gives_the_same_rising_spectrum(read, heading, row, more):
    spectrum = read(heading, row, **more)
    assert spectrum.axis == pytest.approx(AXIS)
    assert spectrum.intensity == pytest.approx(INTENSITY)
    assert spectrum.axis_name == ("m/z" if heading else "")
    assert not spectrum.warnings


def test_one_column_is_intensities(read):
    spectrum = read("intensity", "{y}")
    assert (spectrum.axis_name, spectrum.axis.tolist()) == ("point", list(range(20)))
    assert spectrum.intensity == pytest.approx(INTENSITY)


def test_what_is_left_out_is_told(read):
    spectrum = read("ppm,real,imaginary\n999.5,,1.5", "{x},{y},3.5")
    assert spectrum.intensity == pytest.approx(INTENSITY)
    assert "3 columns" in spectrum.warnings[0]
    assert spectrum.warnings[1].endswith("left out: 1.")


@pytest.mark.parametrize(
    ("row", "step", "reason"),
    [("{y},{y}", 1, "no axis"), ("{x},", 1, "no intensities"), ("{x},{y}", 5, "too short")],
)
def test_what_is_no_spectrum_is_refused(read, row, step, reason):
    with pytest.raises(InputError, match=reason):
        read("a,b", row, step)
