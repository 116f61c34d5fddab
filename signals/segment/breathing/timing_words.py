"""A recording's timing in plain words."""

from signals.segment.types import Timing

# Hearts themselves lag by up to a second, and on one clock their lag moves by a few tenths at most.
_NOTABLE_OFFSET_S, _NOTABLE_DRIFT_S = 1.0, 0.6

_WHY_AS_RECORDED = {
    "chosen": "",
    "few breaths": ", because there are too few of them to learn this recording's usual timing",
    "weak coupling": ", because the heart rate follows the breathing too loosely to show a usual timing",
}


def how_judged(timing: Timing) -> str:
    """One sentence on what each breath was judged against."""
    if timing.aligned:
        return "Each breath is judged against this recording's usual timing."
    return f"Breaths are judged as recorded{_WHY_AS_RECORDED[timing.reason]}."


def lasting_shift(timing: Timing) -> str | None:
    """The shift between breathing and heart rate with its possible causes, or None if there is none of note."""
    if timing.offset_s is None:
        return None
    drifts = abs(timing.drift_s) >= _NOTABLE_DRIFT_S
    if not (timing.out_of_step or drifts or abs(timing.offset_s) >= _NOTABLE_OFFSET_S):
        return None
    sentences = [_extent(timing, timing.offset_s), _causes(timing)]
    if drifts:
        sentences.append("A steady drift suggests two devices whose clocks differ.")
    return " ".join(sentences)


def _extent(timing: Timing, offset_s: float) -> str:
    lead = "is out of step with the breathing" if timing.out_of_step else "is shifted against the breathing"
    if timing.reversed:
        extent = "it usually falls with inspiration, in slow and fast breaths alike"
    elif abs(timing.drift_s) >= _NOTABLE_DRIFT_S:
        first, last = (_late_or_early(offset_s + way * timing.drift_s / 2) for way in (-1, 1))
        extent = f"it peaks {first} at the start of the recording and {last} at the end"
    else:
        extent = f"it usually peaks {_late_or_early(offset_s)}"
    doubt = " (give or take a whole breath, as the breathing is so steady)" if timing.ambiguous else ""
    return f"The heart rate {lead}: {extent}{doubt}."


def _late_or_early(lag_s: float) -> str:
    return "on time" if abs(lag_s) < 0.05 else f"{abs(lag_s):.1f} s {'late' if lag_s > 0 else 'early'}"


def _causes(timing: Timing) -> str:
    sensor = "a reversed sensor" if timing.reversed else "a lagging or reversed sensor"
    return f"The cause may be {sensor}, or the patient, as under ventilation; the signals cannot tell which."
