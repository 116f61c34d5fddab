"""BIDS physio: a table without a header, whose names and rate are in a JSON sidecar."""

import json
from pathlib import Path, PurePosixPath

from signals.errors import InputError
from signals.readers import content
from signals.readers.draft import Draft, Signal, damaged
from signals.readers.options import ReadOptions
from signals.readers.sources import Source
from signals.readers.table.columns import read_table
from signals.readers.table.grid import Grid
from signals.readers.table.layout import numeric_layout
from signals.recording import ChannelRole

_MAX_SIDECAR_BYTES = 2**20


def recognises(source: Source) -> bool:
    return source.name.suffix.lower() == ".tsv" and bool(_sidecars(source) or _is_named_physio(source))


def read(source: Source, options: ReadOptions) -> Draft:
    sidecars = _sidecars(source)
    if not sidecars:
        return _read_without_sidecar(source, options)
    with damaged("BIDS sidecar (.json)"):
        settings = {key: value for text in sidecars for key, value in json.loads(text).items()}
        rate_hz, columns = float(settings["SamplingFrequency"]), [str(name) for name in settings["Columns"]]
        described = {name: about for name, about in settings.items() if isinstance(about, dict)}
        units = {name: str(described.get(name, {}).get("Units", "")) for name in columns}
    grid = Grid.from_text(source.text, options.decimal)
    width = len(grid.head[-1].cells) if grid.head else 0
    if width != len(columns):
        raise InputError(
            f"The sidecar names {len(columns)} columns but the table has {width}; pair the right files."
        )
    table = read_table(grid, numeric_layout(grid, columns))
    signals = [Signal(column.name, column.values, units[column.name], rate_hz) for column in table.columns]
    for signal in signals:
        # BIDS means a pulse wave by "cardiac", but some sets put an ECG there.
        if signal.name == "cardiac" and content.beating_role(signal.samples, rate_hz) == ChannelRole.ECG:
            signal.role = ChannelRole.ECG
            table.warnings.append("Channel “cardiac” was taken for an ECG from its shape.")
    return Draft("BIDS physio", signals, table.warnings)


def _is_named_physio(source: Source) -> bool:
    return source.name.stem.startswith("sub-") and source.name.stem.endswith("_physio")


def _read_without_sidecar(source: Source, options: ReadOptions) -> Draft:
    from signals.readers.formats import plain

    if options.rate_hz is None:
        raise InputError(
            "This BIDS table has its channel names and sampling rate in a sidecar, …_physio.json; "
            "select both files together, or give the sampling rate (--rate-hz)."
        )
    return plain.read(source.text, options)


def _sidecars(source: Source) -> list[str]:
    """The sidecars that apply, the most general first. One applies if its name has no part that ours lacks."""
    parts = set(source.name.stem.split("_"))

    def applies(name: str) -> bool:
        return name.endswith(".json") and set(name[:-5].split("_")) <= parts

    inherited = [path for folder in _folders_above(source) for path in folder.glob("*.json")]
    names = {other.name.name for other in source.bundle.sources}
    names |= {path.name for path in source.beside.glob("*.json")} if source.beside else set()
    files = [
        *(Source(PurePosixPath(path.name), path, source.bundle) for path in inherited if applies(path.name)),
        *map(source.companion, sorted(filter(applies, names), key=len)),
    ]
    texts = [
        "".join(file.text.lines())
        for file in files
        if file and 0 < file.path.stat().st_size < _MAX_SIDECAR_BYTES
    ]
    return texts if any("SamplingFrequency" in text for text in texts) else []


def _folders_above(source: Source) -> list[Path]:
    """For a file that lies in a data set as sub-01/[ses-1/]func/, the folders from the set's root down."""
    above = list(source.beside.absolute().parents)[:3] if source.beside else []
    subject = source.name.name.partition("_")[0]
    depth = next((n for n, folder in enumerate(above[:2]) if folder.name == subject), None)
    return above[depth + 1 :: -1] if depth is not None and _is_named_physio(source) else []
