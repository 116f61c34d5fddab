"""What templates/descriptors/panel.html shows: D4 slots, SBSA, and the Dynalet fit beside Fourier's."""

from collections.abc import Sequence
from typing import Any

from django.urls import reverse

from cbr.models import Case, Library
from cbr.services.analysis.evidence import Match
from cbr.services.library import family_opinions
from signals import d4, descriptors, dynalet, kinds, period, sbsa
from signals.arrays import Floats
from signals.errors import InputError
from signals.segment.types import Segment
from webui.analysis import match_charts
from webui.analysis.descriptors import charts
from webui.analysis.legend import Legend
from webui.charts import Figure

_MOST_COMPONENTS = 8


def context(segment: Segment, kind_name: str) -> dict[str, Any]:
    """The context of the descriptors' panel.

    Everything is under the one key `descriptors`, so that the panel can join any page's context.
    """
    wave, kind = descriptors.described_wave(segment, kind_name), kinds.get(kind_name)
    noun = f"{kind.noun}'s middle cycle" if kind.cycle else kind.noun
    panel: dict[str, Any] = {"noun": noun, "undefined": period.fault(wave)}
    if not panel["undefined"]:
        rate_hz = descriptors.working_rate_hz(segment)
        for name, section in (("d4", _d4), ("sbsa", _sbsa), ("dynalet", _dynalet)):
            try:
                panel[name] = section(wave, rate_hz, segment.unit, kind_name)
            except InputError:
                panel[name] = None
    return {"descriptors": panel}


def with_opinions(
    library: Library, segment: Segment, withheld: Sequence[str] = (), without: Case | None = None
) -> dict[str, Any]:
    """`context`, with each family's first three classes and a chart of its nearest case."""
    panel, legend, kind = context(segment, library.kind), Legend(library), kinds.get(library.kind)

    def overlay(case: Case, similarity: float) -> Figure:
        nearest = [Match(case, case.case_class.name, similarity, 0.0)]
        return match_charts.overlay(segment, kind.name, kind.noun, nearest, legend, height=220)

    found = [] if panel["descriptors"]["undefined"] else family_opinions(library, segment, withheld, without)
    return panel | {"opinions": [(one, one.nearest and overlay(*one.nearest[0])) for one in found]}


def _d4(wave: Floats, rate_hz: float, unit: str, kind_name: str) -> dict[str, Any]:
    (found,) = d4.describe([wave])
    return {"figure": charts.slots(found, rate_hz), "scale": f"{figures(found['scale'])} {unit}".strip()}


def _sbsa(wave: Floats, rate_hz: float, unit: str, kind_name: str) -> dict[str, Any]:
    is_pulse = descriptors.is_pulse(kind_name)
    return soliton_context(sbsa.decompose(wave, rate_hz, subtract_minimum=not is_pulse), unit, is_pulse)


def soliton_context(found: sbsa.Decomposition, unit: str, is_pulse: bool) -> dict[str, Any]:
    """The context of descriptors/solitons.html. Only a pressure has a systole to name its two parts after."""
    parts = ("Systolic", "Diastolic") if is_pulse else ("Fast", "Slow")
    first, second = (f"{unit}·s", f"{unit}²·s") if unit else ("", "")
    return {
        "figure": charts.solitons(found, unit, parts),
        "parts": parts,
        "invariants": [
            ("INV₁", first, [figures(value) for value in (found.inv1, found.invs1, found.invd1)]),
            ("INV₂", second, [figures(value) for value in (found.inv2, found.invs2, found.invd2)]),
        ],
        "depths": [figures(-value) for value in found.eigenvalues[:2]],
        "count": found.n_components,
        "error": found.error,
        "chi": figures(found.chi),
        "offset": f"{figures(found.offset)} {unit}".strip() if found.offset else "",
    }


def _dynalet(wave: Floats, rate_hz: float, unit: str, kind_name: str) -> dict[str, Any]:
    ((start, stop, baseline),) = descriptors.dynalet_spans([wave], rate_hz, kind_name)
    part = wave[start:stop] - baseline
    model = dynalet.fit(part)
    fits = {
        "Equal-phase distance (drawn)": model,
        "Area between the loops": dynalet.fit(part, cost="area"),
        f"Until {dynalet.PAPER_SNR_DB:g} dB": dynalet.fit(
            part, _MOST_COMPONENTS, target_snr_db=dynalet.PAPER_SNR_DB
        ),
    }
    return {
        "figure": charts.fits(model, start / rate_hz, rate_hz, unit),
        "plane": charts.phase_plane(model, rate_hz, unit),
        "levy": charts.levy(wave, rate_hz, unit) if kinds.get(kind_name).has_qrs else None,
        "span_ms": 1000 * (stop - start) / rate_hz,
        "fits": list(fits.items()),
        "sound": reverse("lab:dynalet-sound", query={"parameters": ",".join(map(str, model.encode()))}),
        "unit": unit,
        "offset": figures(model.offset),
        "components": [
            {**one._asdict(), "scale": figures(one.scale), "polynomial": dynalet.polynomial_cycle(one.mu)}
            for one in model.components
        ],
    }


def figures(value: float) -> str:
    """Four significant figures, without an exponent at the sizes that signals have."""
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.4g}"
