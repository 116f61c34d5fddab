"""From what was handed over (files, a folder, zip, gzip) to plain files, and which of them belong together."""

import glob
import gzip
import re
import shutil
import zipfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, count, takewhile
from pathlib import Path, PurePosixPath
from tempfile import mkdtemp
from typing import IO

from signals import _lab_files
from signals.errors import AmbiguousInput, InputError
from signals.readers import limits
from signals.readers.draft import damaged
from signals.readers.table.text import Text

_NEVER_RECORDS = {".vmrk", ".md", ".pdf", ".png", ".jpg", ".html", ".xws", ".atr", ".qrs"}
_NEVER_RECORD_STEMS = {"readme", "license", "records", "annotators", "sha256sums", "thumbs", "desktop"}
# A sidecar or a file of settings has no long list of numbers, and no list of objects with numbers.
_JSON_SERIES = re.compile(
    rb"\[(?:[\s\[\]]*-?[\d.]+[\s\]]*,){8}|(?:\{[^{}]{0,200}?:\s*\[?-?\d[^{}]{0,200}\}[\s,]+){8}"
)
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
# Of an Empatica session's files, only the first holds beats.
_SESSION = ("IBI.csv", "BVP.csv", "ACC.csv", "EDA.csv", "HR.csv", "TEMP.csv", "tags.csv", "info.txt")
_MOST_CHOICES = 50


@dataclass(eq=False)
class Source:
    """One plain file. `name` is what the user calls it in the folder or archive `within`.

    `path` may be an unpacked copy.
    """

    name: PurePosixPath
    path: Path
    bundle: "Bundle"
    beside: Path | None = None
    within: PurePosixPath = field(default_factory=PurePosixPath)

    @cached_property
    def place(self) -> PurePosixPath:
        """The whole path, through any archive. It tells apart files of one name."""
        return self.within / self.name

    @cached_property
    def start(self) -> bytes:
        with self.path.open("rb") as file:
            return file.read(4096)

    @cached_property
    def text(self) -> Text:
        return Text.from_file(self.path, self.bundle.encoding)

    def companion(self, name: str) -> "Source | None":
        """The file of this name in the same folder. A JSON sidecar may also be given in a folder above."""
        if re.search(r"[/\\:\0]", name) or name in ("", ".", ".."):
            raise InputError(
                "The header names a file outside its own folder; keep a record's files together."
            )
        given = [other for other in self.bundle.sources if other.name.name.lower() == name.lower()]
        if near := [other for other in given if self._reaches(other)]:
            return max(near, key=lambda other: len(other.place.parts))
        for path in (self.beside / name, self.beside / f"{name}.gz") if self.beside else ():
            if path.is_file():
                return self.bundle.add(path)[0]
        return None

    def other_suffixes(self) -> set[str]:
        """Those of the files with the same stem, in the same folder."""
        pattern = f"{glob.escape(self.name.stem)}.*"
        beside = [path.name.removesuffix(".gz") for path in self.beside.glob(pattern)] if self.beside else []
        given = (other.name for other in self.bundle.sources if other.place.parent == self.place.parent)
        names = [*given, *map(PurePosixPath, beside)]
        alike = (name.suffix.lower() for name in names if name.stem.lower() == self.name.stem.lower())
        return {suffix[1:] for suffix in alike if suffix[1:].isalnum()} - {self.name.suffix.lower()[1:]}

    def _reaches(self, other: "Source") -> bool:
        inherited = other.name.suffix.lower() == ".json" and other.place.parent in self.place.parents
        return inherited or other.place.parent == self.place.parent


@dataclass(eq=False)
class Bundle:
    """The files of one reading. Packed ones are written out below `scratch`, under names of our own."""

    scratch: Path
    encoding: str | None = None
    sources: list[Source] = field(default_factory=list)
    _packed_bytes: int = 0
    _unpacked_bytes: int = 0
    passed_over: int = 0

    def add(self, path: Path) -> list[Source]:
        if not path.is_file():
            raise InputError(f"There is no file {path.name or path}; check its name and folder.")
        limits.check_file_size(path.stat().st_size)
        self._packed_bytes += path.stat().st_size
        folder = PurePosixPath(path.parent.resolve().as_posix())
        source = self._gunzipped(Source(PurePosixPath(path.name), path, self, path.parent, folder))
        added = self._unzipped(source) if _is_archive(source) else [source]
        self.sources += added
        return added

    def choose(self, wanted: str | None, can_read: Callable[[Source], bool] | None = None) -> Source:
        """The file that stands for the record. `wanted` is its path, or an end of that which fits no other."""
        paths, mains = self._paths(), _main_files(self._distinct())
        if not mains:
            raise InputError("There is no recording among these files; add the file that holds the signals.")
        exact = [source for source in mains if paths[source] == wanted]
        fitting = exact or [source for source in mains if wanted and _ends_with(source.place, wanted)]
        records = fitting or _sessions_as_one(mains)
        if len(mains) == 1 or (len(records) == 1 and (fitting or wanted is None)):
            return records[0]
        readable = [source for source in records if not can_read or can_read(source)]
        # If none can be read, the largest is the one whose fault the user needs to hear of.
        if wanted is None and len(readable) < 2:
            self.passed_over = len(records) - 1
            return max(readable or records, key=lambda source: source.path.stat().st_size)
        names = [paths[source] for source in fitting or readable or records]
        question = f"These files hold {len(names):,} recordings: which one should be read?"
        raise AmbiguousInput(question, "record", {name: name for name in names[:_MOST_CHOICES]})

    def contents(self, root: Path) -> dict[str, list[Source]]:
        """The files of each recording, by the path of its main file below `root`.

        A file that goes with no recording has an empty list.
        """
        paths, sources = self._paths(root), self._distinct()
        mains = _sessions_as_one(_main_files(sources))
        spare = [source for source in sources if source not in mains]
        records = {main: [main, *_attendants(main, spare)] for main in mains}
        used = {source for files in records.values() for source in files[1:]}
        return {paths[source]: records.get(source, []) for source in sources if source not in used}

    def _distinct(self) -> list[Source]:
        """The sources, in which a file that was given twice counts once."""
        return list({(source.place, source.path.resolve()): source for source in self.sources}.values())

    def _paths(self, root: Path | None = None) -> dict[Source, str]:
        """A different path for each file: below `root`, or else below the folder or archive that holds them all."""
        levels = zip(*(source.within.parts for source in self.sources), strict=False)
        common = list(takewhile(lambda names: len(set(names)) == 1, levels))
        shared = len(root.resolve().parts if root else common)
        taken: dict[str, Source] = {}
        for source in self._distinct():
            path = "/".join(source.place.parts[shared:])
            # An archive may hold one name twice, and a file may come both packed and plain.
            numbered = chain([path], (f"{path} ({number})" for number in count(2)))
            taken[next(name for name in numbered if name not in taken)] = source
        return {source: path for path, source in taken.items()}

    def _gunzipped(self, source: Source) -> Source:
        # A WFDB signal file has no header, so its first samples may look like anything.
        if not source.start.startswith(b"\x1f\x8b\x08") or source.name.suffix == ".dat":
            return source
        with damaged("gzip file"), gzip.open(source.path) as packed:
            path = self._write_out(packed)
        name = source.name.with_suffix("") if source.name.suffix.lower() == ".gz" else source.name
        return replace(source, name=name, path=path)

    def _unzipped(self, source: Source) -> list[Source]:
        with damaged("zip archive"), zipfile.ZipFile(source.path) as archive:
            members = [member for member in archive.infolist() if not member.is_dir()]
            _check_members(members)
            limits.check_unpacked_size(sum(member.file_size for member in members), self._packed_bytes)
            sources = []
            for member in members:
                name = PurePosixPath(member.filename.replace("\\", "/").lstrip("/"))
                if name.name and not _is_hidden(name):
                    with archive.open(member) as packed:
                        unpacked = Source(name, self._write_out(packed), self, within=source.place)
                    sources.append(self._gunzipped(unpacked))
            return sources

    def _write_out(self, packed: IO[bytes] | gzip.GzipFile) -> Path:
        path = Path(mkdtemp(dir=self.scratch)) / "unpacked"
        with path.open("wb") as file:
            while block := packed.read(2**20):
                self._unpacked_bytes += len(block)
                limits.check_unpacked_size(self._unpacked_bytes, self._packed_bytes)
                file.write(block)
        return path


def records_among(paths: Sequence[Path]) -> dict[str, Path]:
    """One file for each recording among files and folders, by name. Sidecars go with their record."""
    named = {}
    for path in paths:
        for file in sorted(filter(Path.is_file, path.rglob("*"))) if path.is_dir() else [path]:
            inner = file.relative_to(path) if path.is_dir() else Path(file.name)
            if not (path.is_dir() and _is_hidden(PurePosixPath(inner.as_posix()))):
                named[(file if len(paths) > 1 else inner).as_posix()] = file
    bundle = Bundle(Path())
    sources = {
        Source(PurePosixPath(name.removesuffix(".gz")), path, bundle): name for name, path in named.items()
    }
    return {sources[source]: source.path for source in _main_files(list(sources))}


def without_folder(name: str) -> str:
    return re.split(r"[/\\:]", name)[-1]


def link(target: Path, name: Path) -> None:
    """Make a file appear under another name, by a copy where the system allows no links."""
    try:
        name.symlink_to(target.resolve())
    except OSError:
        shutil.copyfile(target, name)


def is_workbook(source: Source) -> bool:
    if source.start.startswith(b"\xd0\xcf\x11\xe0"):
        return True
    if not source.start.startswith(b"PK\x03\x04"):
        return False
    with damaged("zip archive or workbook"), zipfile.ZipFile(source.path) as archive:
        return not _WORKBOOK_PARTS.isdisjoint(archive.namelist())


def _is_archive(source: Source) -> bool:
    return source.start.startswith((b"PK\x03\x04", b"PK\x05\x06")) and not is_workbook(source)


def _check_members(members: Sequence[zipfile.ZipInfo]) -> None:
    if len(members) > limits.MAX_ARCHIVE_FILES:
        raise InputError(
            f"The archive holds too many files, {len(members):,} against a limit of "
            f"{limits.MAX_ARCHIVE_FILES:,}; pack one recording at a time."
        )
    if any(member.flag_bits & 1 for member in members):
        raise InputError("The archive is protected by a password; unpack it and send the files themselves.")
    if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
        # Python unpacks the other methods without a bound on memory.
        raise InputError("The archive uses an unusual compression; unpack it and send the files themselves.")


def _ends_with(place: PurePosixPath, wanted: str) -> bool:
    return any(f"/{path}".endswith(f"/{wanted}") for path in (place, place.with_name(place.stem)))


def _is_hidden(name: PurePosixPath) -> bool:
    return any(part == "__MACOSX" or (part.startswith((".", "~$")) and part != "..") for part in name.parts)


def _main_files(sources: Sequence[Source]) -> list[Source]:
    if len(sources) == 1:
        return list(sources)
    headers = [source for source in sources if source.name.suffix.lower() == ".hea"]
    header_stems = {header.place.with_suffix("") for header in headers}
    parts = {header.place.parent / name for header in headers for name in _names_in(header)}
    header_stems |= {source.place.with_suffix("") for source in sources if source.name.suffix == ".vhdr"}

    places = {source.place for source in sources}
    groups = (set(_beside_a_synthetic_signal(source)) for source in sources)
    truths = {place for group in groups if group <= places for place in group}

    def is_main(source: Source) -> bool:
        name = source.place
        if name in truths:
            return False
        if name.suffix.lower() == ".json":
            return _holds_a_series(source)
        if name.suffix.lower() == ".hea":
            return name.with_suffix("") not in parts
        if name.with_suffix("") in header_stems and name.suffix.lower() not in (
            ".csv",
            ".txt",
            ".edf",
            ".vhdr",
        ):
            return False
        never = name.suffix.lower() in _NEVER_RECORDS or name.stem.lower() in _NEVER_RECORD_STEMS
        return not never and name not in parts

    return [source for source in sources if is_main(source)]


def _sessions_as_one(mains: Sequence[Source]) -> list[Source]:
    """The main files, without those that accompany the beats of an Empatica session."""
    places = {source.place for source in mains}

    def accompanies(source: Source) -> bool:
        return source.name.name in _SESSION[1:] and {*map(source.place.with_name, _SESSION[:2])} <= places

    return [source for source in mains if not accompanies(source)]


def _attendants(main: Source, spare: Sequence[Source]) -> list[Source]:
    """The files that go with a record, among those that stand for none."""
    beside = [other for other in spare if other.place.parent == main.place.parent]
    if main.name.name == _SESSION[0]:
        return [other for other in beside if other.name.name in _SESSION]
    if main.name.suffix.lower() in (".hea", ".vhdr"):
        segments = {f"{name}.hea" for name in _names_in(main)}
        headers = [main, *(other for other in beside if other.name.name in segments)]
        named = {name.lower() for header in headers for name in (header.name.name, *_names_in(header))}
        stem = main.name.stem.lower()
        return [
            other for other in beside if other.name.name.lower() in named or other.name.stem.lower() == stem
        ]
    if truth := [other for other in beside if other.place in _beside_a_synthetic_signal(main)]:
        return truth
    words = set(main.name.stem.split("_"))
    sidecars = [other for other in spare if other.name.suffix.lower() == ".json" and main._reaches(other)]
    nearest_last = sorted(sidecars, key=lambda other: len(other.place.parts))
    return [*{one.name.name: one for one in nearest_last if set(one.name.stem.split("_")) <= words}.values()]


def _beside_a_synthetic_signal(source: Source) -> list[PurePosixPath]:
    """Where the lab puts the truth and the recipe, if this is its signal."""
    return [source.place.with_name(source.name.stem + ending) for ending in _lab_files.BESIDE_THE_SIGNAL]


def _holds_a_series(source: Source) -> bool:
    try:
        return _JSON_SERIES.search(source.start) is not None and b"SliceTiming" not in source.start
    except OSError:
        return False


def _names_in(header: Source) -> set[str]:
    """The signal files or segments that a WFDB header refers to."""
    try:
        with header.path.open("rb") as file:
            lines = file.read(2**20).decode("latin-1").splitlines()
    except OSError:
        return set()  # Reading the record reports it.
    names = [line.split()[0] for line in lines if line.strip() and not line.lstrip().startswith("#")]
    return set(map(without_folder, names[1:])) - {header.name.stem}
