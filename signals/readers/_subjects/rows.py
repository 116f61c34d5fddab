"""What a subject table holds once it is read."""

import datetime
from dataclasses import dataclass, field


@dataclass(frozen=True)
class SubjectRow:
    """One recording's row. `file` is empty in a table that names its files by the subject.

    `fields` holds every other column as text, by heading and in order, also where the cell is empty.
    """

    line: int
    file: str
    subject: str
    label: str = ""
    age_years: float | None = None
    sex: str | None = None
    date: datetime.date | None = None
    fields: dict[str, str] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """What the row calls its recording."""
        return self.file or self.subject


@dataclass(frozen=True)
class SubjectTable:
    """`warnings` says what was assumed or left out. Without `names_subjects`, each subject is its file's name."""

    rows: list[SubjectRow]
    warnings: list[str]
    names_subjects: bool = True

    @property
    def field_names(self) -> list[str]:
        return list(dict.fromkeys(name for row in self.rows for name in row.fields))
