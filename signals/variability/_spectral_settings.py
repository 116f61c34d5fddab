"""The bands and the detrending of the spectrum, which researchers set to match their other tools."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from signals.errors import InputError

Band = tuple[float, float]

LF_HZ = (0.04, 0.15)
HF_HZ = (0.15, 0.4)
DETRENDS = {
    "linear": "A straight line",
    "mean": "Only the mean",
    "smoothness": "Smoothness priors",
}

# Slower waves do not fit twice into a window.
_LOWEST_HZ, _HIGHEST_HZ = 0.015, 1.5
_SMOOTHINGS = (1, 100_000)


@dataclass(frozen=True)
class SpectralSettings:
    """By default the bands of the Task Force of 1996. Raises `InputError` for impossible settings.

    Attributes:
        lf_hz: The edges of the low-frequency band.
        hf_hz: Those of the high-frequency band, which lies above it.
        detrend: What is taken out of each window: "linear", "mean" or "smoothness" (Tarvainen et al., 2002).
        smoothing: The λ of smoothness priors, on intervals resampled at 4 Hz. 500 cuts off near 0.035 Hz.
    """

    lf_hz: Band = LF_HZ
    hf_hz: Band = HF_HZ
    detrend: str = "linear"
    smoothing: float = 500.0

    def __post_init__(self) -> None:
        for name in ("lf_hz", "hf_hz"):
            object.__setattr__(self, name, _band(name[:2].upper(), getattr(self, name)))
        if self.lf_hz[1] > self.hf_hz[0]:
            raise InputError(
                f"LF reaches {self.lf_hz[1]:g} Hz and HF starts at {self.hf_hz[0]:g} Hz; "
                "give bands that do not overlap."
            )
        if self.detrend not in DETRENDS:
            raise InputError(f"There is no detrending {self.detrend!r}; choose one of {', '.join(DETRENDS)}.")
        if not _SMOOTHINGS[0] <= self.smoothing <= _SMOOTHINGS[1]:
            raise InputError(
                "The smoothing is out of range; give a λ from {:,} to {:,}.".format(*_SMOOTHINGS)
            )
        if self.detrend != "smoothness" and self.smoothing != SpectralSettings.smoothing:
            raise InputError("A smoothing applies only to smoothness priors; choose that detrending too.")

    def __str__(self) -> str:
        trend = f"smoothness priors with λ = {self.smoothing:g}" if self.detrend == "smoothness" else ""
        bands = "LF {:g} to {:g} Hz, HF {:g} to {:g} Hz".format(*self.lf_hz, *self.hf_hz)
        return f"{bands}, detrended by {trend or DETRENDS[self.detrend].lower()}"

    @classmethod
    def from_dict(cls, values: Mapping[str, Any] | None) -> "SpectralSettings":
        """Take the settings that `values` holds. Other keys and None are ignored."""
        given = values or {}
        return cls(**{one.name: given[one.name] for one in fields(cls) if given.get(one.name) is not None})

    def as_dict(self) -> dict[str, Any]:
        """Return plain values that JSON can hold. `smoothing` is None where it has no effect."""
        smoothing = self.smoothing if self.detrend == "smoothness" else None
        return {
            "lf_hz": [*self.lf_hz],
            "hf_hz": [*self.hf_hz],
            "detrend": self.detrend,
            "smoothing": smoothing,
        }


def _band(name: str, edges: Any) -> Band:
    try:
        low_hz, high_hz = map(float, edges)
    except (TypeError, ValueError):
        raise InputError(f"The {name} band needs two numbers; give its lower and upper edge in Hz.") from None
    if not _LOWEST_HZ <= low_hz < high_hz <= _HIGHEST_HZ:
        raise InputError(
            f"The {name} band cannot be {low_hz:g} to {high_hz:g} Hz; "
            f"give rising edges from {_LOWEST_HZ:g} to {_HIGHEST_HZ:g} Hz."
        )
    return low_hz, high_hz


STANDARD_SPECTRUM = SpectralSettings()
