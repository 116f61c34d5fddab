"""Which row of a subject table belongs to which file."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import Generic, TypeVar

from signals.errors import InputError
from signals.readers._subjects.rows import SubjectRow, SubjectTable

Key = TypeVar("Key", bound=Hashable)
_Parts = tuple[str, ...]

_EXTENSION = re.compile(r"\.[a-z][a-z0-9]{0,4}(?:\.gz)?$")
_MOST_NAMED = 10


@dataclass(frozen=True)
class Matching(Generic[Key]):
    """`rows` has the row of each file that has one. `notes` says what was assumed or could not be settled."""

    rows: dict[Key, SubjectRow]
    unmatched_rows: list[SubjectRow]
    unmatched_files: list[Key]
    notes: list[str]

    def remarks(self) -> list[str]:
        """Return the notes, and sentences that name what is left over on either side."""
        rows = [f"{row.name} (line {row.line})" for row in self.unmatched_rows]
        left: dict[str, Sequence[object]] = {
            "Rows of the subject table without a file": rows,
            "Files without a row": self.unmatched_files,
        }
        return [*self.notes, *(f"{what}: {_listed(names)}." for what, names in left.items() if names)]

    def require_any(self) -> None:
        if not self.rows:
            raise InputError(
                " ".join(
                    ["No row of the subject table fits a file; check its column “file”.", *self.remarks()]
                )
            )


def match_subjects(table: SubjectTable, files: Mapping[Key, str | PurePath]) -> Matching[Key]:
    """Give each file its row. A row that fits several files equally, or a file that fits several rows, gets none.

    A row may leave out folders and the extension. Failing that, capitals and leading zeros are overlooked, and in
    a table without a column `file` a subject takes the files in a folder of that name or that begin with it.

    Args:
        table: From `read_subject_table`.
        files: The path or name of each recording, under any key.
    """
    matcher = _Matcher(table.rows, {key: _parts(str(path)) for key, path in files.items()})
    matcher.by_name(str)
    matcher.by_name(str.casefold)
    if matcher.by_name(_without_zeros):
        matcher.notes.append("Some rows fit their files only without leading zeros, which spreadsheets drop.")
    if matcher.by_subject():
        matcher.notes.append(
            "Some files were given to the subject whose name begins theirs or their folder's."
        )
    rows = {key: matcher.found[key] for key in files if key in matcher.found}
    used = {row.line for row in rows.values()}
    unmatched = [row for row in table.rows if row.line not in used]
    return Matching(rows, unmatched, [key for key in files if key not in rows], matcher.notes)


class _Matcher(Generic[Key]):
    """Each pass takes the rows and files that it settles, or finds ambiguous, out of the later ones."""

    def __init__(self, rows: Sequence[SubjectRow], files: dict[Key, _Parts]) -> None:
        self.rows, self.files = {row.line: row for row in rows}, files
        self.subjects = {row.subject.casefold(): row for row in rows if not row.file}
        self.found: dict[Key, SubjectRow] = {}
        self.notes: list[str] = []

    def by_name(self, fold: Callable[[str], str]) -> bool:
        by_stem: dict[str, list[Key]] = defaultdict(list)
        for key, parts in self.files.items():
            by_stem[fold(_split(parts[-1])[0])].append(key)
        claims: dict[Key, list[SubjectRow]] = defaultdict(list)
        for row in list(self.rows.values()):
            named = _parts(row.name)
            stems = {fold(named[-1]), fold(_split(named[-1])[0])}
            fits = {
                key: _fit(named, self.files[key], fold) for stem in stems for key in by_stem.get(stem, ())
            }
            best = [key for key, fit in fits.items() if fit and fit == max(fits.values())]
            if len(best) > 1:
                self.notes.append(
                    f"Line {row.line} of the subject table, {row.name}, fits {len(best)} files and was given "
                    "to none; add the folder or the extension."
                )
                self.subjects.pop(row.subject.casefold(), None)
            elif best:
                claims[best[0]].append(row)
            if best:
                del self.rows[row.line]
        for key, rows in claims.items():
            self._settle(key, rows)
        return bool(claims)

    def by_subject(self) -> bool:
        before = len(self.found)
        for key, parts in list(self.files.items()):
            names = {name.casefold() for name in (*parts[-2:-1], *_beginnings(parts[-1]))}
            if rows := [self.subjects[name] for name in sorted(names & self.subjects.keys())]:
                self._settle(key, rows)
        return len(self.found) > before

    def _settle(self, key: Key, rows: list[SubjectRow]) -> None:
        name = self.files.pop(key)[-1]
        if len(rows) == 1:
            self.found[key] = rows[0]
        else:
            lines = _listed([row.line for row in rows])
            self.notes.append(
                f"Lines {lines} of the subject table all fit {name}, which was given none of them."
            )


def _parts(path: str) -> _Parts:
    parts = re.split(r"[/\\]", unicodedata.normalize("NFC", path))
    return tuple(part for part in parts if part not in ("", ".", "..")) or ("",)


def _split(name: str) -> tuple[str, str]:
    """Return the stem and the extension. The files of a WFDB record all stand for its header."""
    extension = match[0] if (match := _EXTENSION.search(name.lower())) else ""
    return name[: len(name) - len(extension)], extension.removesuffix(".gz").replace(".dat", ".hea")


def _fit(named: _Parts, path: _Parts, fold: Callable[[str], str]) -> int:
    """Count the parts of two paths that agree from the end, or return 0 if any differs."""
    extensions = {_split(named[-1])[1], _split(path[-1])[1]} - {""}
    whole_is_stem = fold(named[-1]) == fold(_split(path[-1])[0])
    folders = list(zip(named[-2::-1], path[-2::-1], strict=False))
    if (len(extensions) > 1 and not whole_is_stem) or any(fold(one) != fold(other) for one, other in folders):
        return 0
    return 1 + len(folders)


def _without_zeros(name: str) -> str:
    return re.sub(r"^0+(?=\d)", "", name.casefold())


def _beginnings(name: str) -> Iterator[str]:
    return (name[: match.start()] for match in re.finditer(r"[-_ ]", name))


def _listed(names: Iterable[object]) -> str:
    every = list(map(str, names))
    more = f" and {len(every) - _MOST_NAMED:,} more" if len(every) > _MOST_NAMED else ""
    return ", ".join(every[:_MOST_NAMED]) + more
