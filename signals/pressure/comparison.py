"""Two conditions side by side: in one recording, and over several subjects as in the paper's tables."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass

import numpy as np

from signals.errors import InputError
from signals.groups import GroupRow as GroupRow
from signals.groups import compare_groups, subject_means, too_few
from signals.pressure.reflex import PREDICTORS, baroreflex_windows
from signals.pressure.series import INDICES, Index, PulseSeries

FEWEST_PULSES = 5

_SHORT = {"lambda1": "|λ₁|", "systolic_mmhg": "systolic pressure", "pulse_pressure_mmhg": "pulse pressure"}
REFLEX_INDICES = {
    f"{name}_{figure}": index
    for name in PREDICTORS
    for figure, index in {
        "slope": Index(f"Slope on {_SHORT[name]}", "ms·s²" if name == "lambda1" else "ms/mmHg", 3),
        "r2": Index(f"R² on {_SHORT[name]}", "", 2),
        "partial_r2": Index(f"R² on {_SHORT[name]}, own interval controlled", "", 2),
    }.items()
}


@dataclass(frozen=True)
class Stretch:
    name: str
    start_s: float
    end_s: float


@dataclass(frozen=True)
class Summary:
    """One stretch's `INDICES`. `reflex` holds the `REFLEX_INDICES`, as medians over its windows of 60 beats."""

    pulses: int
    means: dict[str, float]
    deviations: dict[str, float]
    medians: dict[str, float]
    reflex: dict[str, float]


def compare(series: PulseSeries, stretches: Sequence[Stretch]) -> tuple[Summary, Summary]:
    """No test is made within a recording: its pulses are not independent of each other."""
    if len(stretches) != 2:
        raise InputError(f"A comparison takes two stretches, not {len(stretches)}; give exactly two.")
    first, second = stretches
    if first.name.casefold() == second.name.casefold():
        raise InputError("The two stretches have the same name; name each after its condition.")
    if max(first.start_s, second.start_s) < min(first.end_s, second.end_s):
        raise InputError("The two stretches overlap; let one end before the other starts.")
    return summarise(series, first), summarise(series, second)


def summarise(series: PulseSeries, stretch: Stretch) -> Summary:
    if not 0 <= stretch.start_s < stretch.end_s < np.inf:
        raise InputError(f"“{stretch.name}” is no stretch of time; give a start from 0 s on and a later end.")
    pulses = series.rows(series.within(stretch.start_s, stretch.end_s))
    if len(pulses) < FEWEST_PULSES:
        raise InputError(
            f"“{stretch.name}” ({stretch.start_s:g} to {stretch.end_s:g} s) holds {len(pulses)} clean pulses; "
            f"mark a stretch with at least {FEWEST_PULSES}."
        )
    known = {name: pulses[name][np.isfinite(pulses[name])] for name in INDICES}
    known = {name: values for name, values in known.items() if len(values) > 1}
    return Summary(
        len(pulses),
        {name: float(values.mean()) for name, values in known.items()},
        {name: float(values.std(ddof=1)) for name, values in known.items()},
        {name: float(np.median(values)) for name, values in known.items()},
        _reflex(pulses),
    )


def group_table(subjects: Sequence[Sequence[tuple[Summary, Summary]]]) -> list[GroupRow]:
    """Each subject brings one or more pairs of stretches, which are averaged so that it counts once."""
    if len(subjects) < 2:
        raise InputError("A table over subjects needs at least two; add the stretches of another.")
    return compare_groups(list(map(subject_values, subjects)), (*INDICES, *REFLEX_INDICES), paired=True)


def group_cautions(subject_count: int) -> list[str]:
    return too_few(subject_count, subject_count, paired=True)


def subject_values(pairs: Sequence[tuple[Summary, Summary]]) -> Mapping[str, tuple[float, float]]:
    """What one subject adds to the table: each index in the first and in the second condition."""
    figures = [(first.means | first.reflex, second.means | second.reflex) for first, second in pairs]
    return subject_means(
        (
            {name: first[name] for name in first if name in second},
            {name: second[name] for name in first if name in second},
        )
        for first, second in figures
    )


def _reflex(pulses: PulseSeries) -> dict[str, float]:
    found: dict[str, list[float]] = {}
    for window in baroreflex_windows(pulses):
        for name, regression in window.regressions.items():
            for figure, value in asdict(regression).items():
                found.setdefault(f"{name}_{figure}", []).append(value)
    return {name: float(np.median(found[name])) for name in REFLEX_INDICES if name in found}
