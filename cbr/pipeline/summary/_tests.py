"""The tests that a recording was made for, and each result beside the limit that was made for it."""

from collections.abc import Iterator
from typing import NamedTuple

from cbr.pipeline.summary import _co2, _standing, _valsalva
from cbr.pipeline.summary._course import Section
from cbr.pipeline.words import centile, duration
from signals.variability.reference import ABNORMAL, EWING_30_15, EWING_SWING_BPM, EWING_VALSALVA, NORMAL

_EWING = "Ewing; World J Diabetes 9:1"
_CONSENSUS = "Freeman et al., 2011"
_NONE = "–"
_CODES = {
    "Resonance": {"resonance"},
    "Deep breathing": {"deep_breathing"},
    "Valsalva": {"valsalva", "valsalva_pressure"},
    "Standing": {"standing", "standing_pressure"},
    "Tilt": {"standing", "standing_pressure"},
}
_FALLS = {
    "initial": "Fall in the first 30 s",
    "sustained": "Lasting fall to 3 min",
    "delayed": "Lasting fall after 3 min",
}


class Result(NamedTuple):
    """A row of the table of tests. A figure with no limit of its own has no verdict."""

    test: str
    figure: str
    result: str
    verdict: str = _NONE
    limit: str = _NONE
    source: str = _NONE


def titles_of_tests(summary: Section) -> list[str]:
    """The tests that it holds. Slow breathing and standing up that only the signals suggest are none."""
    upright = {one.get("test") for one in _standing.every(summary["standing"]) if not one["assumed"]}
    held = {
        "Resonance": summary.get("resonance"),
        "Deep breathing": (summary["deep_breathing"] or {}).get("intended"),
        "Valsalva": summary.get("valsalva"),
        "Standing": _standing.STANDING in upright,
        "Tilt": _standing.TILT in upright,
    }
    return [title for title, found in held.items() if found]


def codes_of_tests(summary: Section) -> set[str]:
    """The codes of the findings that tell of those tests."""
    return {code for title in titles_of_tests(summary) for code in _CODES[title]}


def results(summary: Section) -> Iterator[Result]:
    """The rows of the table of tests.

    There are none for a recording without a test, or for a summary that an earlier release signed.
    """
    if "valsalva" not in summary or not (titles_of_tests(summary) or summary["standing"]):
        return
    yield from _at_rest(summary["hrv"])
    yield from _paced(summary["resonance"], summary["co2"])
    if (deep := summary["deep_breathing"]) and deep["intended"]:
        yield from _deep(deep)
    if best := _valsalva.best(summary["valsalva"]):
        yield from _strained(best, summary["valsalva"])
    for one in _standing.every(summary["standing"]):
        yield from _upright(one)


def recovery(manoeuvre: Section) -> str:
    """The pressure recovery time of a Valsalva manoeuvre, in words."""
    if manoeuvre["recovered"]:
        return f"{manoeuvre['pressure_recovery_s']:.1f} s"
    return (
        _NONE if manoeuvre["recovered"] is None else f"did not recover in {duration(manoeuvre['followed_s'])}"
    )


def _at_rest(hrv: Section) -> Iterator[Result]:
    if hrv["rmssd_centile"] is not None:
        lowest_ms = hrv["usual_rmssd_ms"][0]
        yield Result(
            *("Rest", "RMSSD", f"{hrv['resting_rmssd_ms']:.0f} ms, {centile(hrv['rmssd_centile'])}"),
            "low" if hrv["resting_rmssd_ms"] < lowest_ms else NORMAL,
            *(f"5th centile for the age, {lowest_ms:.0f} ms", "Our fit to Autonomic Aging"),
        )


def _paced(resonance: Section | None, co2: Section | None) -> Iterator[Result]:
    if resonance:
        found = "none stands out" if resonance["compared"] else "not measurable"
        if resonance["rate_per_min"]:
            found = f"{resonance['rate_per_min']:g} a minute, swing {resonance['swing_bpm']:.1f} bpm"
        yield Result("Resonance", "Best rate", found)
    if resonance and co2 and co2["change_share"] is not None:
        change, pacing = f"{round(100 * co2['change_share']):+d}%", co2["pacing"]
        if co2["unit"] is not None:
            change = f"{_co2.level(pacing['before'], '')} to {_co2.level(pacing['lowest'], co2['unit'])} ({change})"
        yield Result("Resonance", "End-tidal CO₂", change)


def _deep(test: Section) -> Iterator[Result]:
    ratio = Result("Deep breathing", "E:I ratio", f"{test['ei_ratio']:.2f}")
    swing = Result("Deep breathing", "Swing", f"{test['swing_bpm']:.0f} bpm")
    if limit := test["lowest_normal_ei_ratio"]:
        ratio = Result(
            *ratio[:3], test["verdict"], f"normal for the age from {limit:.2f}", "World J Diabetes 6:80"
        )
    elif test["verdict"]:
        swing = Result(*swing[:3], test["verdict"], str(EWING_SWING_BPM), _EWING)
    yield from (ratio, swing)


def _strained(best: Section, every: list[Section]) -> Iterator[Result]:
    title = "Valsalva" + " (assumed)" * best["assumed"]
    ratio = "withheld" if best["ratio"] is None else f"{best['ratio']:.2f}"
    of_all = f", best of {len(every)}" * (len(every) > 1)
    yield Result(title, f"Ratio{of_all}", ratio, best["verdict"] or _NONE, str(EWING_VALSALVA), _EWING)
    shown = next(filter(_valsalva.fails, every), best)
    if shown["recovered"] is not None:
        yield Result(
            title, "Pressure recovery", recovery(shown), "impaired" if _valsalva.fails(shown) else _NONE
        )
        rises = f"{shown['late_recovery_mmhg']:.0f} and {shown['overshoot_mmhg'] or 0:.0f} mmHg"
        yield Result(title, "Late recovery, overshoot", rises)


def _upright(test: Section) -> Iterator[Result]:
    title = test["test"].capitalize() + " (assumed)" * test["assumed"]
    for when, figure in _FALLS.items():
        if not (mmhg := _standing.fall_in_words(test, when)):
            continue
        fall = Result(title, figure, mmhg)
        verdict = NORMAL if test[f"{when}_from_s"] is None else ABNORMAL
        limits = "{} systolic ({} diastolic)".format(*_standing.FALLS[when])
        if when != "initial":
            fall = Result(*fall[:3], verdict, f"abnormal from {limits}", _CONSENSUS)
        elif test["test"] == _standing.STANDING and (verdict == NORMAL or "initial" in test["hypotension"]):
            fall = Result(*fall[:3], verdict, f"abnormal over {limits} within 15 s", _CONSENSUS)
        yield fall
    if test["rise_bpm"] is not None:
        rise = Result(title, "Lasting rise of the heart rate", f"{test['rise_bpm']:.0f} bpm")
        if test["rise_limit_bpm"] and not _standing.falls_lastingly(test):
            limit = f"abnormal from {test['rise_limit_bpm']} within 10 min"
            rise = Result(
                *rise[:3],
                ABNORMAL if _standing.races(test) else NORMAL,
                limit,
                "Vanderbilt Autonomic Dysfunction Center",
            )
        yield rise
    if test["ewing_verdict"]:
        yield Result(
            title,
            "Beat 30 over beat 15",
            f"{test['ewing_30_15']:.2f}",
            test["ewing_verdict"],
            str(EWING_30_15),
            _EWING,
        )
    elif test["ratio_30_15"]:
        yield Result(title, "Longest over shortest interval", f"{test['ratio_30_15']:.2f}")
