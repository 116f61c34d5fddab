"""Steps of paced breathing, and the rate at which the heart answers most."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import median

import numpy as np

from cbr.pipeline.interpretation import BREATHS
from cbr.pipeline.summary import _co2
from cbr.pipeline.summary._course import Course, Section
from cbr.pipeline.summary._sentences import Finding, place_of
from signals.arrays import Floats
from signals.variability import Phase, phases, resonance
from signals.variability.spectrum import spectrum

_KNOWN_BREATHS = ("co2", "respiration", "given")
_FOLLOWED_PER_MIN = 0.25
_ON_A_HALF_PER_MIN = 0.15
_LONGEST_SEARCHED_S = 3 * 3600.0


def steps(course: Course) -> list[Phase]:
    """The phases that name two rates or more, or else the steps that a breathing signal shows."""
    stated = phases.stated_rates([one for one in course.named if not one.deep])
    if len(set(stated.values())) > 1:
        return list(stated)
    timeline = course.timeline
    if timeline.breath_source not in _KNOWN_BREATHS or course.length_s > _LONGEST_SEARCHED_S:
        return []
    found = [
        Phase(phases.step_name(_as_paced(rate)), round(start_s, 1), round(end_s, 1), phases.BREATHING)
        for rate, start_s, end_s in resonance.find_steps(
            timeline.breaths_s, (*timeline.breath_gaps, *course.manoeuvres)
        )
    ]
    # Breaths that are meant to be as deep as possible would win at any rate.
    held = ([one for one in found if one.overlaps(deep)] for deep in course.named if deep.deep)
    deep_tests = [inside[0] for inside in held if len(inside) == 1]
    return [one for one in found if one not in deep_tests]


def _as_paced(rate_per_min: float) -> float:
    half = resonance.to_half(rate_per_min)
    return half if abs(rate_per_min - half) <= _ON_A_HALF_PER_MIN else round(rate_per_min, 1)


def figures(course: Course, found: Sequence[Phase]) -> Section | None:
    """The `resonance` of a summary. `timed` says that the breaths are known, and not taken from the pacing."""
    if len(found) < 2:
        return None
    timed = course.timeline.breath_source in _KNOWN_BREATHS
    measured = [_step(course, one, rate, timed) for one, rate in phases.stated_rates(found).items()]
    answered = [(row, response) for row, response in measured if response]
    timing = course.timeline.timing
    in_step = timed and not (timing and timing.out_of_step)
    several = len({resonance.to_half(row["rate_per_min"]) for row, _ in answered}) > 1
    at = resonance.best_of([response for _, response in answered], timed=in_step) if several else None
    best = None if at is None else answered[at][0]
    return {
        "rate_per_min": best and resonance.to_half(best["rate_per_min"]),
        "swing_bpm": best and best["swing_bpm"],
        "source": found[0].source,
        "timed": timed,
        "compared": several,
        "steps": [row | {"best": row is best} for row, _ in measured],
    }


def _step(course: Course, step: Phase, rate: float, timed: bool) -> tuple[Section, resonance.Response | None]:
    span = (step.start_s, step.end_s)
    starts_s, lengths_s = _breaths(course, step, rate, timed)
    kept_up = 60 / float(lengths_s.mean()) if timed and len(lengths_s) else None
    sinus = course.is_sinus(*span)
    response = resonance.response(*_sinus_rates(course, step), starts_s, lengths_s) if sinus else None
    powers = spectrum(course.resting.between(*span), course.spectral) if response else None
    good = [meaning == "normal" for meaning in course.breath_meanings(*span)]
    return {
        "start_s": step.start_s,
        "end_s": step.end_s,
        "rate_per_min": _as_paced(kept_up) if kept_up and abs(kept_up - rate) > _FOLLOWED_PER_MIN else rate,
        "paced_per_min": None if step.source == phases.BREATHING else rate,
        "breaths": response.breaths if response else 0,
        "swing_bpm": response and response.swing_bpm,
        "swing_error_bpm": response and response.error_bpm,
        "lf_ms2": powers and powers.power_ms2(course.spectral.lf_hz),
        "lag_s": response and response.lag_s,
        "normal_share": sum(good) / len(good) if good and response else None,
        "end_tidal": _co2.end_tidal(course, *span),
        "typical_bpm": response and response.curve_bpm.round(2).tolist(),
    }, response


def _breaths(course: Course, step: Phase, rate: float, timed: bool) -> tuple[Floats, Floats]:
    """The starts and lengths of a step's regular breaths."""
    if timed:
        starts_s, lengths_s = course.whole_breaths_s(step.start_s - 1, step.end_s + 1)
    else:
        starts_s = np.arange(step.start_s, step.end_s - 60 / rate + 0.5, 60 / rate)
        lengths_s = np.full(len(starts_s), 60 / rate)
    kept = resonance.regular(lengths_s)
    # The heart takes a breath to settle into a new rate.
    kept[: int(kept.sum() > 2 * resonance.FEWEST_BREATHS)] = False
    return starts_s[kept], lengths_s[kept]


def _sinus_rates(course: Course, step: Phase) -> tuple[Floats, Floats]:
    span = (step.start_s - 3, step.end_s + 3)
    if not len(course.resting):
        sampled = course.rates.between(*span)
        return sampled.times_s, sampled.bpm
    near = course.resting.between(*span)
    return near.ends_s[near.normal], 60_000 / near.rr_ms[near.normal]


def findings(test: Section) -> Iterator[Finding]:
    """The sentence that names the best rate, or says that none stands out."""
    every = test["steps"]
    known = [one for one in every if one["swing_bpm"] is not None]
    rates = [one["rate_per_min"] for one in known or every]
    tried = f"{len(rates)} steps of paced breathing from {max(rates):g} to {min(rates):g} a minute"
    said = Finding("resonance", "", False, place_of(every[0]), BREATHS)
    if not test["compared"]:
        text = (
            "The steps of paced breathing cannot be compared: too few hold regular breaths in sinus rhythm."
        )
        yield replace(said, text=text)
        return
    swings = [one["swing_bpm"] for one in known]
    if best := next((one for one in known if one["best"]), None):
        others = median(one["swing_bpm"] for one in known if one is not best)
        text = (
            f"The resonance frequency is {test['rate_per_min']:g} breaths a minute: of {tried}, this one swings "
            f"the heart rate most, by {best['swing_bpm']:.1f} bpm against typically {others:.1f}."
        )
        if side := {min(rates): "slowest", max(rates): "fastest"}.get(best["rate_per_min"]):
            text += f" It is the {side} rate tried, so the best may lie beyond it."
        said = replace(said, place=place_of(best))
    else:
        text = (
            f"No resonance frequency stands out: in {tried}, the heart rate swings by {min(swings):.1f} to "
            f"{max(swings):.1f} bpm, which is too alike to choose."
        )
    if lost := len(every) - len(known):
        text += f" {lost} more could not be measured."
    yield replace(said, text=text)
