"""Which column of a subject table holds what."""

import re
from dataclasses import dataclass

from signals.errors import InputError
from signals.readers import names
from signals.readers.table.cells import quoted

_PERSON = "(?:subject|patient|participant|proband|person|subj|study)"
# For each meaning, its headings from the most to the least certain.
_HEADINGS = {
    "file": (
        "files?",
        "file ?(?:name|path)",
        "recording(?: name| file| id)?|record|path|datei(?:name)?|fichier",
    ),
    "subject": (
        "subjects?",
        f"{_PERSON} ?(?:id|no|nr|number|code)|pseudonym",
        "patient|participant|proband|person|subj",
        "id|pid",
    ),
    "label": ("label", "diagnos[ie]s?|dx", "group|gruppe|class|cohort"),
    "age": ("age", "age (?:in )?(?:years?|yrs?|y|months?)|alter|age at \\w+", "age (?:band|group|range)"),
    "age_from": ("age (?:from|min|low)|min age",),
    "age_to": ("age (?:to|max|high)|max age",),
    "sex": ("sex", "gender|geschlecht|sexe"),
    "date": ("date", "(?:recording|visit|test|exam) date|date of (?:recording|visit)|recorded(?: on)?|datum"),
    "born": ("dob|d o b|date of birth|birth ?(?:date|day)|born|geburtsdatum",),
}
_A_NAME = re.compile(r"(?:sur|first|last|full|given|family|patient|vor|nach) ?name")
_REMARK = re.compile(r"[(\[].*")


@dataclass(frozen=True)
class Header:
    """`meant` gives the column of each meaning that the table has. `private` columns name a person."""

    line: int
    headings: list[str]
    meant: dict[str, int]
    private: list[int]

    @classmethod
    def of(cls, line: int, cells: list[str]) -> "Header | None":
        """Return the header that these cells are, or None if they name neither files nor subjects."""
        headings = [cells[0].lstrip("# "), *cells[1:]]
        words = [names.normalised(_REMARK.sub("", heading)) for heading in headings]
        meant: dict[str, int] = {}
        for meaning, patterns in _HEADINGS.items():
            found = (at for one in patterns for at, word in enumerate(words) if re.fullmatch(one, word))
            if (column := next(found, None)) is not None:
                meant[meaning] = column
        if not meant.keys() & {"file", "subject"}:
            return None
        private = [at for at, word in enumerate(words) if _A_NAME.fullmatch(word) or at == meant.get("born")]
        return cls(line, headings, meant, private)

    def heading(self, meaning: str) -> str:
        return self.headings[self.meant[meaning]] if meaning in self.meant else ""

    def cell(self, cells: list[str], meaning: str) -> str:
        at = self.meant.get(meaning, len(cells))
        return cells[at] if at < len(cells) else ""

    def check_distinct(self) -> None:
        folded = [heading.casefold() for heading in self.headings]
        for at, heading in enumerate(folded):
            if heading and heading in folded[:at]:
                raise InputError(
                    f"Two columns of the subject table are headed {quoted(self.headings[at])}; rename one."
                )
