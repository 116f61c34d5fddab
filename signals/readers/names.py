"""What the name and unit of a channel say about it."""

import re
import unicodedata

from signals.recording import Role

TITLES = {
    Role.ECG: "ECG",
    Role.RESPIRATION: "Respiration",
    Role.CO2: "CO₂",
    Role.PRESSURE: "Arterial pressure",
    Role.PPG: "Pulse wave",
    Role.ICG: "Impedance cardiogram",
    Role.RR: "RR intervals",
    Role.HEART_RATE: "Heart rate",
    Role.OTHER: "Other",
}
_UNITS = {
    "s": "s sec secs second seconds sek sekunden",
    "ms": "ms msec msecs millis millisecond milliseconds",
    "us": "us µs micros microseconds",
    "ns": "ns nanoseconds",
    "min": "min mins minute minutes",
    "h": "h hours",
    "day": "days",
    "bpm": "bpm beats/min beat/min beats/minute beatsperminute b/min bpm. s/min count/min lpm",
    "/min": "/min 1/min min-1",
    "breaths/min": "rpm brpm breaths/min",
    "Hz": "hz",
    "V": "v volt volts",
    "mV": "mv millivolt millivolts мв",
    "µV": "uv µv microvolt microvolts мкв",
    "mmHg": "mmhg torr",
    "kPa": "kpa",
    "cmH2O": "cmh2o",
    "%": "% percent",
    "a.u.": "a.u. au a.u nu",
    "counts": "counts adc raw",
    "Ω": "ohm ohms ω",
    "L/s": "l/s l/sec",
    "L/min": "l/min",
}
_CANONICAL = {spelling.casefold(): unit for unit, text in _UNITS.items() for spelling in text.split()}
_BRACKETED = re.compile(r"(.*?)\s*[(\[{]([^()\[\]{}]*)[)\]}]")
_SUFFIXED = re.compile(r"(.+?)(?:\s+in\s+|\s*[/,]\s*|[\s_.-]+)([^\s_,]+)", re.IGNORECASE)


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{pattern})\b")


# The first match decides, so what only mentions a signal ("ECG quality", "respiration rate") comes first.
_RULES = (
    # Recorders put the kind of amplifier or probe first, as in "EEG EKG1" and "SpO2 Pleth".
    (Role.ECG, re.compile(r"^(?:eeg|emg|pol) e[ck]g\b")),
    (Role.PPG, re.compile(r"^spo 2 (?:pleth|wave)\w*$")),
    (Role.HEART_RATE, _words(r"(?:e[ck]g|ppg) rate")),
    (
        Role.OTHER,
        _words(
            r"eeg|eog|emg|eda|gsr|temp\w*|spo 2|sao 2|sat|acc\w*|gyro\w*|markers?|events?|trigger|status|"
            r"other|quality|error|flags?|blocker|contact|artifacts?|noise|annotations?|label|battery|speed|"
            r"sys\w*|dia\w*|sbp|dbp|map|nibp|mean (?:arterial|pressure|bp)|pulse pressure|pap|cvp|icp|paw|"
            r"cuff|airway|rmssd|sdnn|pnn|lf|hf|et ?co 2|tc ?co 2|stroke|output|snor\w*|position|"
            r"(?:resp\w*|rsp|breath\w*) (?:rate|freq\w*|phase|interval|rvt|symmetry)|rsp amplitude|atemfrequenz|"
            r"(?:e[ck]g|ppg|rsp)(?: [pqrst])? (?:peaks|troughs|onsets|offsets|phase)|"
            r"blood flow|ejection|mask|cpap|fz|cz|pz|oz|fpz|fp"
        ),
    ),
    (Role.RR, _words(r"rri?s?|r r|rr ?int\w*|nni?|ibis?|ppi|p ?p interval|inter ?beat|heart period")),
    (Role.RR, _words(r"(?:pulse|beat) intervals?|^intervals?$")),
    (
        Role.HEART_RATE,
        _words(
            r"[if]?hr|heart ?rates?|pulse ?rate|bpm|herzfrequenz|fc|fre[cq]uenc\w+ cardia\w+|hartslag|чсс"
        ),
    ),
    (Role.ICG, _words(r"icg|d ?z ?dt|impedance cardio\w*")),
    (
        Role.ECG,
        _words(r"e[ck]g\w*|ele[ck]tro[ck]ardio\w*|экг|ml ?i{1,3}|mcl|av[rlf]|lead (?:i{1,3}|v|[123])"),
    ),
    (Role.ECG, re.compile(r"^(?:i{1,3}|v|v \d r?|m?v [1-6]|c[cms] [1-6]|d [1-3]|ml [2-5])$")),
    (Role.CO2, _words(r"p?co 2|capno\w*")),
    (Role.PPG, _words(r"ppg|pleth\w*|bvp|photopleth\w*|pulse wave|cardiac")),
    (
        Role.RESPIRATION,
        _words(
            r"resp\w*|rsp|breath\w*|atmung|atem\w*|thora?x?|thoracic|(?:thor|abdo) ?res|chest|"
            r"abdo?|abdom\w+|(?:air)?flow|nasal|thermistor|cannula|rip|pzt|belt|debit"
        ),
    ),
    (Role.PRESSURE, _words(r"[ai]?bp|art|arterial|\w*pressure|press|blutdruck|(?:fi|re) ?[ab]{1,2}p|aortic")),
)
_VOLTS = ("V", "mV", "µV")
_FITTING_UNITS = {
    Role.RR: ("ms", "s", "us"),
    Role.HEART_RATE: ("bpm", "/min", "Hz"),
    Role.PRESSURE: ("mmHg", "kPa", "a.u.", "counts", *_VOLTS),
}
_ROLE_OF_UNIT = {"bpm": Role.HEART_RATE, "L/s": Role.RESPIRATION, "L/min": Role.RESPIRATION}
_GENERIC = _words(
    r"values?|val|data|signals?|sig|ch|chan|channel|col|column|lead|amplitude|voltage|input|analog|raw|adc|"
    r"wert|record|samples?|pulse?|pr|rate|hf|hrv|port|chn|unnamed|[a-z]|\d+|mv|uv|ms|mm hg|mmhg"
)
_TIME = _words(
    r"\w*time\w*|\w*zeit\w*|temps|tiempo|tijd|elapsed|clock|date|datum|since start|epoch|время|^ts?$"
)
_INDEX = re.compile(
    r"(?:(?:samples?|index|idx|row|n|no|nr|i|n seq|frame|beat|count)\b ?(?:number|num|id)? ?)+"
)
_PERSON = re.compile(r"(?:subject|patient|participant|person|proband)(?: ?(?:id|no|nr|number|name|code))?")
_KIND = re.compile(
    r"(?:(?:event|type|channel|signal|variable|parameter|sensor|metric|label|annotation|symbol|name) ?)+"
)
_FILLERS = _words(r"interval\w*|blood|in|beats?|peaks?|onsets?")
_IDENTITY = _words(
    r"(?:sur|first|last)?name|patient|subject|participant|birth\w*|dob|born|geb\w*|id|mrn|age|sex|gender"
)


def normalised(name: str) -> str:
    """Lower-case words without accents: "HeartRate_2" becomes "heart rate 2"."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", name[:200]) if not unicodedata.combining(c))
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|(?<=[a-z]{3})(?=[A-Z])", " ", plain)
    return " ".join(re.findall(r"[^\W\d_]+|\d+", spaced.casefold()))


def known_unit(text: str) -> str | None:
    return _CANONICAL.get("".join(text.strip(" '\"()[]{}").casefold().split()))


def split_unit(heading: str) -> tuple[str, str]:
    """Part "RR [ms]", "rr_ms" or "HR in bpm" into name and unit. A suffix stays part of the name."""
    heading = " ".join(heading[:200].strip(" '\"#").split())
    if (match := _BRACKETED.fullmatch(heading)) and len(match[2]) <= 16:
        return match[1] or heading, known_unit(match[2]) or match[2]
    if (match := _SUFFIXED.fullmatch(heading)) and (unit := known_unit(match[2])) and unit != "V":
        return heading, unit
    return heading, (known_unit(heading) or "") if len(heading) > 1 else ""


def role_by_name(name: str, unit: str) -> Role | None:
    """None where neither name nor unit tells."""
    words = normalised(name)
    if words.split()[:1] == ["hf"] and unit in ("bpm", "/min"):
        return Role.HEART_RATE  # German for heart rate; without such a unit, high-frequency power.
    role = next((role for role, pattern in _RULES if pattern.search(words)), None)
    if role is None:
        return _ROLE_OF_UNIT.get(unit) if is_generic(name) or unit == "bpm" else None
    if role in (Role.RR, Role.ECG) and unit == "bpm" and words != "rr":
        return Role.HEART_RATE
    if role == Role.HEART_RATE and unit == "ms":
        return Role.RR
    if role == Role.RESPIRATION and unit in ("bpm", "/min", "breaths/min"):
        return Role.OTHER
    if role in _FITTING_UNITS and known_unit(unit) and unit not in _FITTING_UNITS[role]:
        return Role.OTHER
    return role


def is_generic(name: str) -> bool:
    """Whether the name could be that of any signal, as "value" or "CH4 Input" could."""
    return not _GENERIC.sub("", normalised(name)).strip()


def is_time(name: str) -> bool:
    unit_alone = known_unit(name) in ("s", "ms", "us", "min")
    return (unit_alone or mentions_time(name)) and role_by_name(name, "") is None


def mentions_time(name: str) -> bool:
    return bool(_TIME.search(normalised(name)))


def is_person(name: str) -> bool:
    return bool(_PERSON.fullmatch(normalised(name)))


def is_kind(name: str) -> bool:
    """Whether such a column says what each row is of."""
    return bool(_KIND.fullmatch(normalised(name)))


def is_index(name: str) -> bool:
    return name.strip() == "#" or bool(_INDEX.fullmatch(normalised(name)))


def is_identity(name: str) -> bool:
    return bool(_IDENTITY.search(normalised(name))) and role_by_name(name, "") is None


def is_telling(name: str) -> bool:
    """Whether this is recognisably a heading, rather than a title or a remark."""
    bare, unit = split_unit(name)
    return bool(known_unit(unit) or role_by_name(bare, unit) or is_time(bare) or is_index(bare))


def is_plain_heading(name: str) -> bool:
    """Whether every word is one that signals are called by, so that none can be a person's name."""
    words = normalised(name)
    for pattern in (*(pattern for _, pattern in _RULES), _TIME, _FILLERS, _GENERIC):
        words = pattern.sub("", words)
    return all(map(known_unit, words.split())) and not re.search(r"\d{3}", name)
