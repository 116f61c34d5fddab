"""From what was handed over (files, a folder, zip, gzip) to plain files, and which of them belong together."""

import glob
import gzip
import re
import shutil
import zipfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path, PurePosixPath
from tempfile import mkdtemp
from typing import IO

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


@dataclass(eq=False)
class Source:
    """One plain file. `name` is what the user calls it; `path` may be an unpacked copy."""

    name: PurePosixPath
    path: Path
    bundle: "Bundle"
    beside: Path | None = None

    @cached_property
    def start(self) -> bytes:
        with self.path.open("rb") as file:
            return file.read(4096)

    @cached_property
    def text(self) -> Text:
        return Text.from_file(self.path, self.bundle.encoding)

    def companion(self, name: str) -> "Source | None":
        """The file of this name among those given, or else in the same folder. Never one elsewhere."""
        if re.search(r"[/\\:\0]", name) or name in ("", ".", ".."):
            raise InputError(
                "The header names a file outside its own folder; keep a record's files together."
            )
        given = [other for other in self.bundle.sources if other.name.name.lower() == name.lower()]
        if given:
            return min(given, key=lambda other: other.name.parent != self.name.parent)
        for path in (self.beside / name, self.beside / f"{name}.gz") if self.beside else ():
            if path.is_file():
                return self.bundle.add(path)[0]
        return None

    def other_suffixes(self) -> set[str]:
        """Those of the files with the same stem, among the given ones and in the same folder."""
        pattern = f"{glob.escape(self.name.stem)}.*"
        beside = [path.name.removesuffix(".gz") for path in self.beside.glob(pattern)] if self.beside else []
        names = [*(other.name for other in self.bundle.sources), *map(PurePosixPath, beside)]
        alike = (name.suffix.lower() for name in names if name.stem.lower() == self.name.stem.lower())
        return {suffix[1:] for suffix in alike if suffix[1:].isalnum()} - {self.name.suffix.lower()[1:]}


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
        source = self._gunzipped(Source(PurePosixPath(path.name), path, self, path.parent))
        added = self._unzipped(source) if _is_archive(source) else [source]
        self.sources += added
        return added

    def choose(self, wanted: str | None, can_read: Callable[[Source], bool] | None = None) -> Source:
        """The file that stands for the record."""
        records = {str(source.name): source for source in _main_files(self.sources)}
        if len(records) == 1:
            return next(iter(records.values()))
        if not records:
            raise InputError("There is no recording among these files; add the file that holds the signals.")
        for name, source in records.items():
            if wanted in (name, source.name.name, source.name.stem):
                return source
        by_name = {source.name.name: source for source in records.values()}
        if wanted is None and {"IBI.csv", "BVP.csv"} <= by_name.keys() and len(by_name) == len(records):
            return by_name["IBI.csv"]  # An Empatica session, whose other files hold no beats.
        readable = {name: source for name, source in records.items() if not can_read or can_read(source)}
        # If none can be read, the largest is the one whose fault the user needs to hear of.
        if wanted is None and len(readable) < 2:
            self.passed_over = len(records) - 1
            return max((readable or records).values(), key=lambda source: source.path.stat().st_size)
        records = readable or records
        question = f"These files hold {len(records)} recordings: which one should be read?"
        raise AmbiguousInput(question, "record", {name: name for name in list(records)[:50]})

    def _gunzipped(self, source: Source) -> Source:
        # A WFDB signal file has no header, so its first samples may look like anything.
        if not source.start.startswith(b"\x1f\x8b\x08") or source.name.suffix == ".dat":
            return source
        with damaged("gzip file"), gzip.open(source.path) as packed:
            path = self._write_out(packed)
        name = source.name.with_suffix("") if source.name.suffix.lower() == ".gz" else source.name
        return Source(name, path, self, source.beside)

    def _unzipped(self, source: Source) -> list[Source]:
        with damaged("zip archive"), zipfile.ZipFile(source.path) as archive:
            members = [member for member in archive.infolist() if not member.is_dir()]
            _check_members(members)
            limits.check_unpacked_size(sum(member.file_size for member in members), self._packed_bytes)
            sources = []
            for member in members:
                name = PurePosixPath(member.filename.replace("\\", "/"))
                if name.name and not _is_hidden(name):
                    with archive.open(member) as packed:
                        sources.append(self._gunzipped(Source(name, self._write_out(packed), self)))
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


def _is_hidden(name: PurePosixPath) -> bool:
    return any(part == "__MACOSX" or (part.startswith((".", "~$")) and part != "..") for part in name.parts)


def _main_files(sources: Sequence[Source]) -> list[Source]:
    if len(sources) == 1:
        return list(sources)
    headers = [source for source in sources if source.name.suffix.lower() == ".hea"]
    header_stems = {header.name.with_suffix("") for header in headers}
    parts = {header.name.parent / name for header in headers for name in _names_in(header)}

    header_stems |= {source.name.with_suffix("") for source in sources if source.name.suffix == ".vhdr"}

    def is_main(source: Source) -> bool:
        name = source.name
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
