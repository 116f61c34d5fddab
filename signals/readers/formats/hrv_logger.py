"""HRV Logger: RR intervals with the time at which each reached the phone."""

from signals.errors import InputError
from signals.readers import names
from signals.readers.draft import Draft
from signals.readers.options import ReadOptions
from signals.readers.table.columns import read_table
from signals.readers.table.grid import Grid
from signals.readers.table.signals import draft_of
from signals.readers.table.text import Text

_FEATURES = {"avnn", "sdnn", "rmssd", "pnn", "lf", "hf", "lfhf", "alpha"}


def recognises(text: Text) -> bool:
    return _holds_features(text) or any("rr since start" in names.normalised(line) for line in text.head[:10])


def read(text: Text, options: ReadOptions) -> Draft:
    if _holds_features(text):
        raise InputError(
            "This is a Features file, which holds HRV summaries and no beats; use the …_RR.csv file beside it."
        )
    table = read_table(Grid.from_text(text, options.decimal), with_events=True)
    table.columns = [column for column in table.columns if "since" not in column.name.lower()]
    for column in table.columns:
        if names.normalised(column.name) == "rr":
            column.unit = column.unit or "ms"
    return draft_of(table, "HRV Logger", options)


def _holds_features(text: Text) -> bool:
    lines = (set(names.normalised(line.lower()).split()) for line in text.head[:10])
    return any(
        len(words & _FEATURES) >= 3 and words & {"timestamp", "date"} and "rr" not in words for words in lines
    )
