"""The last guard: a reading that rests on a guess must fit a person, or the user is asked."""

import numpy as np

from signals.arrays import Floats
from signals.errors import AmbiguousInput
from signals.readers import content
from signals.readers.draft import Guess
from signals.recording import Channel, ChannelRole, Recording

_LONG_S = 3600
_SPARSE_STEP_S = 5
_LOGGING_STEPS_S = (5, 10, 15, 30, 60)
_LONGEST_UNTIMED_S = 12 * 3600


def check(recording: Recording, guesses: list[Guess]) -> None:
    for guess in guesses:
        for channel in recording.channels:
            oddity = _oddity(channel, guess) if channel.name in guess.channels else None
            if oddity:
                raise AmbiguousInput(
                    f"Read as {guess.reading}, “{channel.name}” would {oddity}: {guess.question}",
                    guess.option,
                    guess.choices,
                )


def _oddity(channel: Channel, guess: Guess) -> str | None:
    if channel.role == ChannelRole.HEART_RATE and guess.option in ("time_unit", "rate_hz"):
        return _odd_length(channel, timed=guess.option == "time_unit")
    rate_bpm = _median_bpm(channel)
    if rate_bpm is None or content.USUAL_BPM[0] <= rate_bpm <= content.USUAL_BPM[1]:
        return None
    return f"be a heart that keeps to {rate_bpm:.0f} bpm, which is unlikely"


def _median_bpm(channel: Channel) -> float | None:
    if channel.role in (ChannelRole.ECG, ChannelRole.PPG, ChannelRole.PRESSURE):
        return _pace_of_wave_bpm(channel.samples, channel.rate_hz) if channel.rate_hz else None
    values = channel.samples[np.isfinite(channel.samples)]
    if channel.role not in (ChannelRole.RR, ChannelRole.HEART_RATE) or not len(values):
        return None
    return float(60_000 / np.median(values) if channel.role == ChannelRole.RR else np.median(values))


def _pace_of_wave_bpm(samples: Floats, rate_hz: float) -> float | None:
    period = content.beat_period(samples)
    if period is None:
        return None
    rate_bpm = 60 * rate_hz / period
    # The tallest peaks may be those of the breathing, or of ectopic beats, with a usual pulse between them.
    return None if rate_bpm < content.USUAL_BPM[0] and content.beating_role(samples, rate_hz) else rate_bpm


def _odd_length(channel: Channel, *, timed: bool) -> str | None:
    """Milliseconds taken for seconds stretch a spot recording over hours, at a step that no logger uses."""
    steps_s = np.diff(channel.sample_times_s())
    if not len(steps_s):
        return None
    step_s = float(np.median(steps_s))
    is_logged = step_s in _LOGGING_STEPS_S and np.mean(steps_s == step_s) > 0.8
    stretched = step_s >= _SPARSE_STEP_S and channel.duration_s > _LONG_S and not is_logged
    if not (stretched if timed else channel.duration_s > _LONGEST_UNTIMED_S):
        return None
    return f"last {channel.duration_s / 3600:.1f} hours with a value every {step_s:.3g} s, which is unlikely"
