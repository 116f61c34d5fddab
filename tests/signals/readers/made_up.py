"""One synthetic minute of a heart and its breathing, and ways to write it down. No person was recorded."""

import io
import zipfile
from datetime import datetime, timedelta

import numpy as np

from signals.inspection import inspect_recording
from signals.readers import ReadOptions, read
from signals.segment import SegmentOptions
from tests.signals.segment import simulated

DURATION_S = 60
BEATS_S = np.round(simulated.beat_times(DURATION_S), 3)
RR_MS = np.rint(1000 * np.diff(BEATS_S)).astype(int)
MEAN_BPM = 60_000 / RR_MS.mean()
RATES_BPM = np.round(70 - 5 * np.cos(2 * np.pi * np.arange(2 * DURATION_S) / 12), 1)
BEFORE_MIDNIGHT = datetime(2024, 2, 29, 23, 59, 31)


def ecg(rate_hz=250):
    return np.round(simulated.ecg(BEATS_S, rate_hz, duration_s=DURATION_S), 3)


def belt(rate_hz=250):
    return np.round(simulated.belt(rate_hz, DURATION_S), 4)


def pressure(rate_hz=250):
    return np.round(simulated.pulse_wave(BEATS_S, rate_hz, DURATION_S), 2)


def times(rate_hz=250):
    return np.arange(round(DURATION_S * rate_hz)) / rate_hz


def stamps(times_s, form="%Y-%m-%dT%H:%M:%S.%f"):
    """To the millisecond, passing midnight on the way."""
    written = [(BEFORE_MIDNIGHT + timedelta(seconds=float(time_s))).strftime(form) for time_s in times_s]
    return [stamp[:-3] for stamp in written] if form.endswith("%f") else written


def table(header, *columns, row=None, separator=","):
    """`row` is the format of a line, such as "{:.3f};{}"."""
    row = row or separator.join(["{}"] * len(columns))
    lines = [row.format(*cells) for cells in zip(*columns, strict=False)]
    return "\n".join([header, *lines] if header else lines) + "\n"


def edf(*channels, annotations=None, **settings):
    """Each channel is a name, a unit, a rate and samples."""
    from edfio import Edf, EdfSignal

    signals = [
        EdfSignal(np.asarray(samples, float), rate_hz, label=name, physical_dimension=unit)
        for name, unit, rate_hz, samples in channels
    ]
    file = io.BytesIO()
    Edf(signals, annotations=annotations, **settings).write(file)
    return file.getvalue()


def wfdb_files(name="rec", signal_file=None):
    samples = np.rint(200 * ecg()).astype("<i2")
    header = f"{name} 1 250 {len(samples)}\n{signal_file or name + '.dat'} 16 200/mV 16 0 0 0 0 MLII\n"
    return {f"{name}.hea": header, f"{name}.dat": samples.tobytes()}


def workbook(**sheets):
    from openpyxl import Workbook

    book, file = Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(list(row))
    book.save(file)
    return file.getvalue()


def open_document(rows, repeats=1):
    """A sheet of numbers in which each row stands for `repeats` like it."""
    cell = '<table:table-cell office:value-type="float" office:value="{}"/>'
    row = f'<table:table-row table:number-rows-repeated="{repeats}">{{}}</table:table-row>'
    sheet = "".join(row.format("".join(map(cell.format, values))) for values in rows)
    content = f'<office:spreadsheet><table:table table:name="Data">{sheet}</table:table></office:spreadsheet>'
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<manifest:manifest/>", "content.xml": content})


def zipped(files):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


def save(folder, content, name="recording"):
    """Write text, bytes, or a map from names to either. Gives the paths."""
    files = content if isinstance(content, dict) else {name: content}
    for file, data in files.items():
        (folder / file).parent.mkdir(parents=True, exist_ok=True)
        (folder / file).write_bytes(data.encode() if isinstance(data, str) else data)
    return [folder / file for file in files]


def inspected(paths, **options):
    return inspect_recording(read(paths, ReadOptions(**options)), SegmentOptions())
