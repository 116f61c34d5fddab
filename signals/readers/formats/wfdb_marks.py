"""WFDB annotation files in the MIT format.

The wfdb package decodes them a mark at a time, which takes seconds for a day of beats. Here only the few
marks with a text or a long interval are visited singly.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from signals.arrays import Bools, Floats, Ints
from signals.errors import InputError
from signals.readers import limits
from signals.readers.draft import damaged
from signals.readers.sources import Source

# The codes that WFDB counts as a QRS complex. Rhythm, noise, flutter-wave and comment marks are not beats.
BEAT_SYMBOLS = frozenset("NLRBAaJSVrFejnE/fQ?")
# By preference: reference marks, corrected ones, then those of detectors.
ANNOTATORS = ("atr", "qrsc", "ecg", "ari", "qrs", "gqrs", "xqrs", "wqrs", "sqrs", "wabp")
_SYMBOLS = np.array(list(' NLRaVFJASEj/Q~ | sT*D"=pB^t+u?![]en@xf()r'.ljust(64)))
_SKIP, _AUX = 59, 63
_MOST_BYTES = 64 * 2**20  # A week of beats with ten marks each takes a quarter of this.
_OWN_RATE = re.compile(r"## time resolution: *(\d+(?:\.\d*)?)")
_FEWEST_BEATS = 3


@dataclass(frozen=True, eq=False)
class Marks:
    """`symbols[i]` is the code of the beat at `beats_s[i]`. A rhythm, such as AFIB, lasts until the next."""

    annotator: str
    beats_s: Floats
    symbols: list[str]
    rhythms: list[tuple[float, str]]


def is_annotation_file(source: Source) -> bool:
    """The format has no signature, but it is binary and ends with a word of zero."""
    size = source.path.stat().st_size
    if size % 2 or not 4 <= size <= _MOST_BYTES or source.start.startswith((b"\xff\xfe", b"\xfe\xff")):
        return False
    with source.path.open("rb") as file:
        file.seek(-2, 2)
        return file.read() == b"\0\0"


def read_marks(source: Source, frame_rate_hz: float) -> Marks:
    with damaged("annotation file"):
        if source.path.stat().st_size > _MOST_BYTES:
            raise ValueError("too long for annotations")
        content = source.path.read_bytes()
        samples, symbols, notes = _decoded(np.frombuffer(content, "<u2", len(content) // 2))
    own_rate = _OWN_RATE.match(notes.get(0, ""))
    rate_hz = float(own_rate[1]) if own_rate else frame_rate_hz
    limits.check_rate(rate_hz)
    times_s = samples / rate_hz
    is_beat = np.isin(symbols, list(BEAT_SYMBOLS))
    rhythms = [
        (float(times_s[index]), note.strip("( "))
        for index, note in notes.items()
        if symbols[index] == "+" and note.startswith("(")
    ]
    return Marks(source.name.suffix[1:], times_s[is_beat], symbols[is_beat].tolist(), rhythms)


def best_marks(header: Source, frame_rate_hz: float, preferred: str = "") -> Marks | None:
    """The beats of the best annotator that has any, with the rhythms of the best that has those."""
    beats: Marks | None = None
    rhythms: list[tuple[float, str]] = []
    for marks in _readable_marks(header, frame_rate_hz, preferred):
        beats = beats or (marks if len(marks.beats_s) >= _FEWEST_BEATS else None)
        rhythms = rhythms or marks.rhythms
        if beats and rhythms:
            break
    return beats and Marks(beats.annotator, beats.beats_s, beats.symbols, rhythms)


def _readable_marks(header: Source, frame_rate_hz: float, preferred: str) -> Iterator[Marks]:
    known = list(dict.fromkeys(filter(None, [preferred, *ANNOTATORS])))
    # Apnoea and sleep-stage files mark each epoch with the code of a beat.
    others = sorted(header.other_suffixes() - {*known, "dat", "mat", "edf", "apn", "st", "zip"})
    for annotator in known + others:
        source = header.companion(f"{header.name.stem}.{annotator}")
        if source is None or (annotator in others and not is_annotation_file(source)):
            continue
        try:
            marks = read_marks(source, frame_rate_hz)
        except InputError:
            if annotator in known:
                raise
            continue
        if annotator in known or _has_the_pace_of_a_heart(marks.beats_s):
            yield marks


def _has_the_pace_of_a_heart(beats_s: Floats) -> bool:
    steps_s = np.diff(beats_s)
    return len(steps_s) > 0 and bool(np.mean((steps_s > 0.25) & (steps_s < 2)) > 0.9)


def _decoded(words: np.ndarray) -> tuple[Ints, np.ndarray, dict[int, str]]:
    """The sample and symbol of each mark, and the texts by the index of their mark."""
    codes, steps = words >> 10, (words & 1023).astype(np.int64)
    is_mark: Bools = codes < _SKIP
    steps[~is_mark] = 0
    texts, resume = {}, 0
    for at in np.flatnonzero((codes == _SKIP) | (codes == _AUX) | (words == 0)).tolist():
        if at < resume:
            continue
        if words[at] == 0:
            is_mark[at:] = False
            break
        length = 4 if codes[at] == _SKIP else int(words[at]) & 1023
        resume = at + 1 + (length + 1) // 2
        payload = words[at + 1 : resume]
        is_mark[at + 1 : resume], steps[at + 1 : resume] = False, 0
        if codes[at] == _SKIP:
            steps[at] = int(payload[:1].view("<i2")[0]) * 2**16 + int(payload[1])
        else:
            texts[at] = payload.tobytes()[:length].partition(b"\0")[0].decode("latin-1")
    latest_mark = np.cumsum(is_mark) - 1
    notes = {int(latest_mark[at]): text for at, text in texts.items() if latest_mark[at] >= 0}
    return np.cumsum(steps)[is_mark], _SYMBOLS[codes[is_mark]], notes
