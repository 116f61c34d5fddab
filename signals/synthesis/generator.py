"""Playing a beat model at a known rate (Escrivá Muñoz et al., sections 2.4 to 2.6)."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from typing import Any

import numpy as np

from signals.arrays import Floats
from signals.errors import InputError
from signals.ranges import require_between
from signals.recording import Channel, ChannelRole, Recording
from signals.segment.types import Timeline
from signals.synthesis.fourier import PAPER_MODEL, FourierModel
from signals.synthesis.noise import mains_hum, realised_snr_db, white_noise
from signals.synthesis.rhythm import Rhythm, beat_train

MOST_SAMPLES = 25_000_000
CHANNEL_NAMES = {ChannelRole.ICG: "ICG", ChannelRole.ECG: "ECG", ChannelRole.PRESSURE: "ABP"}


@dataclass(frozen=True)
class Recipe:
    """The settings of a synthetic signal, apart from the beat's shape.

    `hum_share` is of the signal's peak, and no `snr_db` means no noise.
    """

    rhythm: Rhythm = field(default_factory=Rhythm)
    duration_s: float = 80.0
    rate_hz: float = 250.0
    snr_db: float | None = None
    hum_share: float = 0.0
    mains_hz: float = 50.0
    seed: int = 0

    def __post_init__(self) -> None:
        require_between("The sampling rate in Hz", self.rate_hz, 10, 10_000)
        require_between("The duration in seconds", self.duration_s, 1, MOST_SAMPLES // self.rate_hz)
        require_between("The hum's share of the peak", self.hum_share, 0, 10)
        require_between("The mains frequency in Hz", self.mains_hz, 1, 1000)
        require_between("The seed", self.seed, 0, 2**32 - 1)
        if self.snr_db is not None:
            require_between("The signal-to-noise ratio in dB", self.snr_db, -40, 120)
        if self.hum_share and self.mains_hz >= self.rate_hz / 2:
            raise InputError(
                f"Hum at {self.mains_hz:g} Hz would alias; sample above {2 * self.mains_hz:g} Hz."
            )

    def as_dict(self) -> dict[str, Any]:
        """The settings of the recipe and of its rhythm, side by side."""
        settings = asdict(self)
        return dict(settings.pop("rhythm") | settings)

    @classmethod
    def from_dict(cls, settings: Mapping[str, Any]) -> "Recipe":
        """The reverse of `as_dict`. Other names are ignored; a missing or None setting is the default."""

        def given(owner: type) -> dict[str, Any]:
            names = {setting.name for setting in fields(owner)} - {"rhythm"}
            return {name: settings[name] for name in names if settings.get(name) is not None}

        return cls(Rhythm(**given(Rhythm)), **given(cls))


SHOWPIECE = Recipe(Rhythm(50, 70, "linear", there_and_back=True, breathing_s=0.1), snr_db=20, hum_share=0.05)
"""The paper's figure 10. It gives no depth for the breathing; 0.1 s is ours."""


@dataclass(frozen=True, eq=False)
class SyntheticSignal:
    """A signal with its truth.

    `samples` is `clean` + `noise` + `hum`. `onsets_s` is where each beat starts, and `beats_s` where it peaks;
    the last beat may end before its peak. `fundamental_hz` is the instantaneous rate at every sample.
    """

    model: FourierModel
    recipe: Recipe
    samples: Floats
    clean: Floats
    noise: Floats
    hum: Floats
    onsets_s: Floats
    beats_s: Floats
    fundamental_hz: Floats

    @property
    def times_s(self) -> Floats:
        return np.arange(len(self.samples)) / self.recipe.rate_hz

    @property
    def snr_db(self) -> float | None:
        """That of the white noise as it was drawn. The hum does not count."""
        return realised_snr_db(self.clean, self.clean + self.noise) if self.noise.any() else None

    def harmonics_hz(self, step: int = 1) -> Floats:
        """Each harmonic's true frequency, one harmonic a row, at every `step`th sample."""
        return np.outer(np.arange(1, self.model.harmonics + 1), self.fundamental_hz[::step])

    def as_recording(self) -> Recording:
        role = self.model.role
        channel = Channel(CHANNEL_NAMES[role], role, self.model.unit, self.samples, self.recipe.rate_hz)
        return Recording("synthetic", (channel,), synthetic=True)

    def timeline(self) -> Timeline:
        """The true beats, in the form that a kind of case cuts by."""
        intervals_s = np.diff(self.beats_s)
        return Timeline(
            beats_s=self.beats_s,
            usable=np.ones(len(intervals_s), dtype=bool),
            rate_times_s=self.beats_s[1:],
            rate_bpm=60 / intervals_s,
            breaths_s=np.empty(0),
            beat_source=str(self.model.role),
            breath_source="none",
            beat_channel=CHANNEL_NAMES[self.model.role],
            breath_channel=None,
            mean_heart_rate_bpm=float(60 / intervals_s.mean()) if len(intervals_s) else None,
            start_s=0.0,
            end_s=self.recipe.duration_s,
        )


def synthesise(model: FourierModel = PAPER_MODEL, recipe: Recipe = SHOWPIECE) -> SyntheticSignal:
    """Play `model` as `recipe` says. The same seed gives the same beats whatever noise is asked for."""
    rhythm_rng, noise_rng = np.random.default_rng(recipe.seed).spawn(2)
    train = beat_train(recipe.rhythm, recipe.duration_s, rhythm_rng)
    times_s = np.arange(round(recipe.duration_s * recipe.rate_hz)) / recipe.rate_hz
    cycles, fundamental_hz = train.phase(times_s)
    highest_hz = model.harmonics * fundamental_hz.max()
    if highest_hz >= recipe.rate_hz / 2:
        raise InputError(
            f"Harmonic {model.harmonics} reaches {highest_hz:.0f} Hz and would alias; "
            f"sample above {2 * highest_hz:.0f} Hz or use fewer harmonics."
        )
    clean = model(cycles)
    noise = np.zeros_like(clean) if recipe.snr_db is None else white_noise(clean, recipe.snr_db, noise_rng)
    hum = mains_hum(clean, recipe.rate_hz, recipe.hum_share, recipe.mains_hz)
    beats_s = np.interp(np.arange(model.peak_phase, cycles[-1]), cycles, times_s)
    samples = clean + noise + hum
    return SyntheticSignal(
        model, recipe, samples, clean, noise, hum, train.onsets_s[:-1], beats_s, fundamental_hz
    )
