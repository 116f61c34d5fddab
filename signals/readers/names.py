"""What the name and unit of a channel say about it."""

import re
import unicodedata

from signals.readers import units
from signals.readers.units import known_unit
from signals.recording import ChannelRole

TITLES = {
    ChannelRole.ECG: "ECG",
    ChannelRole.RESPIRATION: "Respiration",
    ChannelRole.CO2: "CO₂",
    ChannelRole.PRESSURE: "Arterial pressure",
    ChannelRole.PPG: "Pulse wave",
    ChannelRole.ICG: "Impedance cardiogram",
    ChannelRole.RR: "RR intervals",
    ChannelRole.HEART_RATE: "Heart rate",
    ChannelRole.MOUTH_PRESSURE: "Mouth pressure",
    ChannelRole.OTHER: "Other",
}
_BRACKETS = re.compile(r"[(\[{]((?:[^()\[\]{}]|\([^()]*\))*)[)\]}]")
# Capitals do not show where the abbreviation ends: compare RRData and ECGraw.
_JOINED = re.compile(r"\b(rri?|ibi|hr|ppg|icg)(?=(?:data|values?|list|series|signal|raw|ms)(?![a-z]))")
_TICKS = re.compile(r".+?(?:\s+in\s+|[\s_,]+)((?:1/\d+ ?\w*|m?s/\d+)|ticks|samples|frames)", re.IGNORECASE)
_SUFFIXED = re.compile(r"(.+?)(?:\s+in\s+|\s*[/,]\s*|[\s_.-]+)([^\s_,]+)", re.IGNORECASE)


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{pattern})\b")


_BARE_LEAD = re.compile(r"^(?:i{1,3}|v|v \d r?|m?v [1-6]|c[cms] [1-6]|d [1-3]|ml [2-5])$")
# The first match decides, so what only mentions a signal ("ECG quality", "respiration rate") comes first.
_RULES = (
    # Recorders put the kind of amplifier or probe first, as in "EEG EKG1" and "SpO2 Pleth".
    (ChannelRole.ECG, re.compile(r"^(?:eeg|emg|pol) e[ck]g\b")),
    (ChannelRole.PPG, re.compile(r"^spo 2 (?:pleth|wave)\w*$")),
    (ChannelRole.HEART_RATE, _words(r"(?:e[ck]g|ppg) rate")),
    (
        ChannelRole.RESPIRATION,
        re.compile(r"^(?:(?:oro ?)?nasal temp\w*|(?:[cb]i?pap|pap|mask|airway) flow)$"),
    ),
    (
        ChannelRole.MOUTH_PRESSURE,
        _words(r"(?:mouth|oral|expiratory|intrathoracic|valsalva|strain) ?press\w*|p ?mouth|munddruck"),
    ),
    (
        ChannelRole.OTHER,
        _words(
            r"eeg|eog|emg|eda|gsr|temp\w*|spo 2|sao 2|sat|acc\w*|gyro\w*|markers?|events?|trigger|status|"
            r"other|quality|error|flags?|blocker|contact|artifacts?|noise|annotations?|label|battery|speed|"
            r"sys\w*|dia\w*|sbp|dbp|map|nibp|mean (?:arterial|pressure|bp)|pulse pressure|pap|cvp|icp|paw|"
            r"cuff|airway|rmssd|sdnn|pnn|lf|hf|et ?co 2|tc ?co 2|stroke|output|snor\w*|position|"
            r"(?:resp\w*|rsp|breath\w*) (?:rate|freq\w*|phase|interval|rvt|symmetry)|rsp amplitude|atemfrequenz|"
            r"(?:e[ck]g|ppg|rsp)(?: [pqrst])? (?:peaks|troughs|onsets|offsets|phase)|"
            r"blood flow|ejection|mask|cpap|fz|cz|pz|oz|fpz|fp|[pf]? ?et ?co 2|end tidal|p?tc ?co 2|"
            r"doppler|ldf|cbf\w*|mca\w*|velocity|(?:skin|aortic|forearm|leak) flow|flow lim\w*|leak|"
            r"(?:o?esophag\w*|venous|intracranial|baro\w*|atmospheric|ambient|"
            r"chamber|negative) press\w*|pes|lbnp"
        ),
    ),
    (ChannelRole.RR, _words(r"rri?s?|r r|rr ?int\w*|nni?|ibis?|ppi|p ?p interval|inter ?beat|heart period")),
    (ChannelRole.RR, _words(r"(?:pulse|beat) intervals?|^intervals?$")),
    (
        ChannelRole.HEART_RATE,
        _words(
            r"[if]?hr|heart ?rates?|pulse ?rate|bpm|herzfrequenz|fc|fre[cq]uenc\w+ cardia\w+|hartslag|чсс"
        ),
    ),
    (ChannelRole.ICG, _words(r"icg|d ?z ?dt|impedance cardio\w*")),
    (
        ChannelRole.ECG,
        _words(r"e[ck]g\w*|ele[ck]tro[ck]ardio\w*|экг|ml ?i{1,3}|mcl|av[rlf]|lead (?:i{1,3}|v|[123])"),
    ),
    (ChannelRole.ECG, _BARE_LEAD),
    (ChannelRole.CO2, _words(r"p?co 2|capno\w*")),
    (ChannelRole.PPG, _words(r"ppg|pleth\w*|bvp|photopleth\w*|pulse wave|cardiac")),
    (
        ChannelRole.RESPIRATION,
        _words(
            r"resp\w*|rsp|breath\w*|atmung|atem\w*|thora?x?|thoracic|(?:thor|abdo) ?res|chest|"
            r"abdo?|abdom\w+|(?:air)?flow|nasal|thermistor|cannula|rip|pzt|belt|debit|"
            r"[a-z]{1,2}flow|ptaf|n ?pres\w*|p ?nas\w*|nas ?p\w*|nasen\w*|staudruck|canula|prongs|oro ?nasal|"
            r"therm|thermo(?:couple)?|effort|rib ?cage|^(?:sum|tho|new air)$|pneumo\w*|spiro\w*|fluss|flujo|"
            r"(?:tidal|lung) vol\w*|bauch\w*|brustgurt"
        ),
    ),
    (
        ChannelRole.PRESSURE,
        _words(
            r"[ai]?bp|art|arteri[ae]l\w*|\w*pressure|press|(?:fi|re) ?[ab]{1,2}p|aortic|"
            r"blutdruck|blodtry[ck]+|bloeddruk|verenpaine"
        ),
    ),
)
_FLOW = re.compile(r"flow|fluss|flujo|debit|pneumotach|\b(?:ptaf|cann?ula|prongs|staudruck|new air)\b")
_AT_THE_NOSE = re.compile(r"nas[aeo]|nose|\b(?:nas|n ?pres\w*)\b")
_PRESSURE = re.compile(r"pres|druck|\b(?:p|pr|pnas\w*|nas(?:al)?p)\b")
_FLOW_UNITS = re.compile(r"m?l\s*/\s*(?:s|sec|min)|lpm|lps", re.IGNORECASE)
_END_TIDAL = _words(r"(?:[pf]? ?et|end tidal) ?co 2")
_LIGHT = re.compile(
    r"(?:(?:mean|avg|average|raw|led) )?(?:[rgb]|red|green|blue|ir|infrared|brightness|luma|luminance)"
    r"(?: (?:mean|avg|average|raw|led|level|channel|value))?"
)
_POSITION = _words(r"lat|lon|lng|latitude|longitude|gps|coord\w*|position (?:lat|long)")
_REMARK = re.compile(r"(?:(?:events?|markers?|marks?|comments?|notes?|remarks?|annotations?|text|name) ?)+")
_VOLTS = ("V", "mV", "µV")
_UNCALIBRATED = ("a.u.", "counts", *_VOLTS)
UNITS_OF_PRESSURE = ("mmHg", "kPa")
_ROLE_OF_UNIT = {
    "bpm": ChannelRole.HEART_RATE,
    "L/s": ChannelRole.RESPIRATION,
    "L/min": ChannelRole.RESPIRATION,
}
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
    return " ".join(re.findall(r"[^\W\d_]+|\d+", _JOINED.sub(r"\1 ", spaced.casefold())))


def split_unit(heading: str) -> tuple[str, str]:
    """Part "RR [ms]", "rr_ms" or "HR in bpm" into name and unit. A suffix stays part of the name."""
    heading = " ".join(heading[:200].strip(" '\"#").split())
    brackets = list(_BRACKETS.finditer(heading))
    for match in reversed(brackets):
        if unit := units.understood(match[1]):
            after = _BRACKETS.sub("", heading[match.end() :])
            return f"{heading[: match.start()].strip()} {after.strip()}".strip() or heading, unit
    if brackets and brackets[-1].end() == len(heading):
        # A link or a remark may follow the unit.
        match = next((match for match in brackets if match[0][0] == "["), brackets[-1])
        name = heading[: match.start()].strip()
        if len(match[1]) <= 16 or is_time(name):
            return name or heading, _unit_among_words(name) or match[1]
    return heading, _unit_among_words(heading)


def _unit_among_words(heading: str) -> str:
    if len(heading) > 1 and (unit := known_unit(heading)):
        return unit
    measures_time = mentions_time(heading) or role_by_name(heading, "") == ChannelRole.RR
    if measures_time and (match := _TICKS.fullmatch(heading)):
        return known_unit(match[1]) or match[1]
    if (match := _SUFFIXED.fullmatch(heading)) and (unit := known_unit(match[2])) and unit != "V":
        return unit
    # As in "timeMs" or "seconds_elapsed". The "min" of "min RR" is no unit.
    found = (known_unit(word) for word in normalised(heading).split() if len(word) > 1 and word != "min")
    return next((unit for unit in found if unit and units.seconds_per(unit)), "") if measures_time else ""


def role_by_name(name: str, unit: str) -> ChannelRole | None:
    """The role that a name and a unit give, or None where neither tells."""
    words = normalised(name)
    if words.split()[:1] == ["hf"] and unit in ("bpm", "/min"):
        return ChannelRole.HEART_RATE  # German for heart rate; without such a unit, high-frequency power.
    role = next((role for role, pattern in _RULES if pattern.search(words)), None)
    if role is None:
        return _ROLE_OF_UNIT.get(unit) if is_generic(name) or unit == "bpm" else None
    if role in (ChannelRole.RR, ChannelRole.ECG) and unit == "bpm" and words != "rr":
        return ChannelRole.HEART_RATE
    if _BARE_LEAD.match(words) and known_unit(unit) not in (None, *_UNCALIBRATED):
        return _ROLE_OF_UNIT.get(unit)  # A letter such as V names a lead only if the unit can be an ECG's.
    if role == ChannelRole.HEART_RATE and (unit == "ms" or unit.startswith("s/")):
        return ChannelRole.RR
    if role == ChannelRole.RESPIRATION and unit in ("bpm", "/min", "breaths/min", "cm/s", "m/s"):
        return ChannelRole.OTHER
    return ChannelRole.OTHER if known_unit(unit) and not _fits(role, unit) else role


def _fits(role: ChannelRole, unit: str) -> bool:
    if role == ChannelRole.RR:
        return units.seconds_per(unit) is not None
    if role == ChannelRole.HEART_RATE:
        return units.bpm_per(unit) is not None
    return role != ChannelRole.PRESSURE or unit in (*UNITS_OF_PRESSURE, *_UNCALIBRATED)


def is_flow(name: str, unit: str) -> bool:
    """Whether a breathing channel follows the flow of air, as the pressure at the nose does, and not its volume."""
    words = normalised(name)
    is_pressure = _PRESSURE.search(words) or unit in ("cmH2O", "mbar", "Pa", "kPa", "mmHg")
    by_name = _FLOW.search(words) or (_AT_THE_NOSE.search(words) and is_pressure)
    return bool(_FLOW_UNITS.fullmatch(unit.strip()) or (by_name and not re.search(r"\bvol", words)))


def is_end_tidal(name: str) -> bool:
    return bool(_END_TIDAL.search(normalised(name)))


def is_light(name: str) -> bool:
    return bool(_LIGHT.fullmatch(normalised(name)))


def is_position(name: str) -> bool:
    return bool(_POSITION.search(normalised(name)))


def is_remark(name: str) -> bool:
    """Whether such a column may hold the names of events."""
    return bool(_REMARK.fullmatch(normalised(name))) and not is_identity(name)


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
