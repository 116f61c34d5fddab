"""Units as files spell them, and how long a unit of time is."""

import re
import unicodedata

SECONDS_PER = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "day": 86400.0}
# What a question offers. Any other fraction or multiple may be typed.
TIME_CHOICES = {
    "s": "Seconds",
    "ms": "Milliseconds",
    "us": "Microseconds",
    "s/100": "Hundredths of a second",
    "s/128": "Ticks of 1/128 s",
    "s/256": "Ticks of 1/256 s",
    "s/1024": "Ticks of 1/1024 s, as in Bluetooth",
}
CLOCK_CHOICES = TIME_CHOICES | {"min": "Minutes", "h": "Hours", "day": "Days"}
_SPELLINGS = {
    "s": "s sec secs second seconds sek sekunden seg segundos secondes с сек 秒",
    "ms": "ms msec msecs msek millis millisec millisecs millisecond milliseconds millisekunden мс",
    "us": "us µs usec µsec micros microsecond microseconds",
    "ns": "ns nsec nanos nanosecond nanoseconds",
    "s/100": "cs csec centiseconds hundredths",
    "s/10": "deciseconds tenths",
    "min": "min mins minute minutes minuten",
    "h": "h hrs hour hours",
    "day": "days",
    "bpm": "bpm beats/min beat/min beats/minute beatsperminute b/min s/min count/min lpm",
    "/min": "/min 1/min min-1 min^-1",
    "breaths/min": "rpm brpm breaths/min",
    "Hz": "hz",
    "V": "v volt volts",
    "mV": "mv millivolt millivolts мв",
    "µV": "uv µv microvolt microvolts мкв",
    "mmHg": "mmhg torr",
    "kPa": "kpa",
    "cmH2O": "cmh2o cmh20",
    "mbar": "mbar hpa",
    "%": "% percent",
    "a.u.": "au a.u nu",
    "counts": "counts adc raw",
    "Ω": "ohm ohms ω",
    "L/s": "l/s l/sec",
    "L/min": "l/min",
    "mL/s": "ml/s ml/sec",
    "mL": "ml",
    "cm/s": "cm/s cm/sec",
    "m/s": "m/s",
    "°C": "°c",
}
_CANONICAL = {spelling.casefold(): unit for unit, text in _SPELLINGS.items() for spelling in text.split()}
_NUMBER = r"(\d{1,9}(?:[.,]\d{1,9})?(?:e[+-]?\d)?)"
_COUNT = r"(?:clock)?(?:ticks?|samples?|frames?|points?|pts)"
_FRACTIONS = (
    re.compile(rf"(?P<base>[^\W\d]+)/{_NUMBER}"),
    re.compile(rf"(?:{_COUNT}(?:of|=)?)?1/{_NUMBER}(?:ths?)?(?:ofa)?(?P<base>[^\W\d]*?)(?:{_COUNT})?"),
    re.compile(rf"{_COUNT}(?:@|at|,)?{_NUMBER}(?:hz|/s)(?P<base>)"),
    re.compile(rf"{_NUMBER}hz{_COUNT}(?P<base>)"),
)
_MULTIPLE = re.compile(rf"(?:{_COUNT}(?:of|=)?|[x×])?{_NUMBER}[*·]?(?P<base>[^\W\d]+?)(?:{_COUNT})?")
# Words that say where a clock starts or whose it is, and nothing of its unit.
_REMARKS = re.compile(
    r"\b(?:(?:since|from|after|seit)\b.*|(?:utc|gmt)(?:[+-][\d:]+)?|in|unix|posix|epoch|local|elapsed|rel|abs|"
    r"relative|absolute|device|sensor|phone|system|time|stamp|timestamp|excel|serial|date)\b",
    re.IGNORECASE,
)
_PER_MINUTE = re.compile(r"[^\d/]*(?:/|per ?)(?:min\w*|mn|m|мин|分)\.?", re.IGNORECASE)
_PER_SECOND = re.compile(r"bps|(?:1|b|beats?)?/s(?:ec)?|s\^?-1", re.IGNORECASE)


def _squeezed(text: str) -> str:
    plain = unicodedata.normalize("NFKC", text[:80]).strip(" '\"")
    return "".join(re.sub(r"[()\[\]{}]", "", plain).casefold().split()).removesuffix(".")


def known_unit(text: str) -> str | None:
    """The standard spelling. A fraction of a second, such as "1/256 s", becomes "s/256"."""
    text = _squeezed(text)
    if text in _CANONICAL or not ("/" in text or "hz" in text):
        return _CANONICAL.get(text)
    for match in filter(None, (pattern.fullmatch(text) for pattern in _FRACTIONS)):
        base = _CANONICAL.get(match["base"] or "s")
        divisor = next(_number(group) for group in match.groups() if group[:1].isdigit())
        # A bare "1/2" is more likely a page or a date.
        if base in ("s", "ms", "bpm") and divisor >= (10 if text[-1].isdigit() and text[0] == "1" else 1):
            return f"{base}/{divisor:.10g}"
    return None


def _number(text: str) -> float:
    return float(text.replace(",", "" if re.fullmatch(r"[1-9]\d*,\d{3}", text) else "."))


def _scaled(unit: str) -> tuple[float, str]:
    """ "s/256" is 1/256 of "s", and "10 ms" ten of "ms"."""
    if known := known_unit(unit):
        base, _, divisor = known.partition("/")
        return (1 / float(divisor), base) if divisor[:1].isdigit() else (1.0, known)
    match = _MULTIPLE.fullmatch(_squeezed(unit).replace("10^", "1e"))
    if match and match["base"] in _CANONICAL and _number(match[1]):
        return _number(match[1]), _CANONICAL[match["base"]]
    return 1.0, unit


def seconds_per(unit: str) -> float | None:
    """The length of a unit of time, such as "ms", "s/256" or "10 ms"; None for anything else."""
    factor, base = _scaled(unit)
    return factor * SECONDS_PER[base] if base in SECONDS_PER else None


def bpm_per(unit: str) -> float | None:
    """What a unit of heart rate, such as "Hz" or "0.1 bpm", is in beats a minute."""
    factor, base = _scaled(unit)
    if base == "bpm" or _PER_MINUTE.fullmatch(base):
        return factor
    return 60.0 if (base == "Hz" and factor == 1) or _PER_SECOND.fullmatch(base) else None


def is_count(unit: str) -> bool:
    """Whether it is ticks or samples, which are a time only together with their rate."""
    return bool(re.fullmatch(_COUNT, _squeezed(unit)))


def without_remarks(text: str) -> str:
    """The "ms" of "ms since start", and nothing of "UTC"."""
    return _REMARKS.sub("", text).strip(" ,;:-")


def understood(text: str) -> str | None:
    """The unit in what stands between a heading's brackets, if it is one that we know."""
    bare = re.sub(r"^d$", "day", without_remarks(text))
    return known_unit(text) or known_unit(bare) or (bare if seconds_per(bare) else None)


def looks_like_a_unit(text: str) -> bool:
    """Also for units that we do not know, such as "dyn.s/cm5", and for the pattern of a clock."""
    text = text.strip()
    shaped = re.match(r"(?i)[(\[°]|'?(?:h+|m+):(?:mm|ss)|[\w.*·]{1,6}/[\w.^²/]{1,8}$", text)
    return bool(shaped or known_unit(text))
