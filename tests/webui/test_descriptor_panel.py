import numpy as np
import pytest
from django.template.loader import render_to_string

from signals import descriptors
from signals.segment.types import Segment
from tests.signals.test_descriptors import BEAT, PULSE
from tests.world import MARKUP, breath
from webui.analysis.descriptors.panel import context


def panel(segment, kind):
    return render_to_string("descriptors/panel.html", context(segment, kind))


@pytest.mark.parametrize(("segment", "kind"), [(PULSE, "abp"), (BEAT, "ecg"), (breath("normal"), "rsa")])
def test_the_panel_shows_the_stored_fit_beside_fouriers(segment, kind):
    stored, html = descriptors.describe([segment], kind)[0]["dynalet"], panel(segment, kind)
    shown = context(segment, kind)["descriptors"]["dynalet"]["fits"][0][1]
    assert (shown.snr_db, shown.fourier_snr_db) == pytest.approx(
        (stored["snr_db"], stored["fourier_snr_db"]), abs=0.01
    )
    assert f"{shown.snr_db:.1f} dB" in html and f"{shown.fourier_snr_db:.1f} dB" in html
    assert ("Lévy time" in html, "Systolic" in html) == (kind == "ecg", kind == "abp")


def test_what_is_undefined_is_said_and_the_rest_is_shown():
    assert "because it is flat" in panel(Segment(np.full(9, 70.0), 2.0), "rsa")
    html = panel(Segment(np.eye(1, 2000, 700)[0], 250, MARKUP), "generic")
    assert html.count("too extreme") == 1 and "Fundamental" in html and "<img" not in html
