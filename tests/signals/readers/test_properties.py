"""A table in any dialect reads back equal, and arbitrary bytes raise only our own error."""

import csv
import gzip
import io
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from signals.errors import InputError
from signals.inspection import inspect_recording
from signals.readers import read, read_text
from signals.readers.case_table import read_case_table, read_case_text
from signals.readers.spectrum import read_spectrum
from signals.readers.times import read_times_file, read_times_text
from signals.segment import SegmentOptions
from tests.signals.readers import devices, made_up, research_files
from tests.signals.readers.made_up import save, stamps

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "cp1250"]
TIMES = {
    "seconds": ("s", lambda times_s: [round(time_s, 3) for time_s in times_s]),
    "milliseconds": ("ms", lambda times_s: [round(1000 * time_s) for time_s in times_s]),
    "Unix": ("", lambda times_s: [round(1000 * time_s) + 1_709_251_171_000 for time_s in times_s]),
    "clock": ("", lambda times_s: stamps(np.add(times_s, 28), "%H:%M:%S.%f")),
    "ISO": ("", lambda times_s: stamps(np.add(times_s, 28))),
}


@dataclass
class Dialect:
    separator: str
    decimal: str
    quoting: int
    line_end: str
    encoding: str
    spelling: object
    padding: str
    title: str
    trailing: bool
    blank_every: int

    def text(self, header, rows):
        lines = [
            [f"{self.padding}{self.spelling(name).replace('Μ', 'µ')}{self.padding}" for name in header],
            *rows,
        ]
        file = io.StringIO()
        writer = csv.writer(
            file, delimiter=self.separator, quoting=self.quoting, lineterminator=self.line_end
        )
        writer.writerows([[self.title]] if self.title else [])
        for number, cells in enumerate(lines, 1):
            written = [str(c).replace(".", self.decimal) if isinstance(c, float) else c for c in cells]
            writer.writerow(written + [""] * self.trailing)
            if number % self.blank_every == 0:
                file.write(self.separator * (number % 2) * len(header) + self.line_end)
        return file.getvalue()


dialects = st.builds(
    Dialect,
    separator=st.sampled_from(",;\t|"),
    decimal=st.sampled_from(".,"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(ENCODINGS),
    spelling=st.sampled_from([str, str.lower, str.title, str.upper]),
    padding=st.sampled_from(["", " "]),
    title=st.sampled_from(["", "Messung für Raum 12", "Exported 2024-02-29 23:59", "# rest, seated"]),
    trailing=st.booleans(),
    blank_every=st.sampled_from([1000, 1, 2, 7]),
)


@st.composite
def recordings(draw):
    """The role, name, unit, values and times of one signal."""
    rng, count = np.random.default_rng(draw(st.integers(0, 2**16))), draw(st.integers(6, 60))
    role, name, unit, low, high, step_s = draw(
        st.sampled_from(
            [
                ("heart_rate", "Heart rate", "bpm", 45, 180, 0.5),
                ("ecg", "ECG", "µV", -1500, 1500, 0.004),
                ("rr", "RR interval", "ms", 600, 1300, None),
            ]
        )
    )
    values = np.round(rng.uniform(low, high, count), draw(st.integers(0, 3)))
    times_s = np.cumsum(values) / 1000 if step_s is None else step_s * np.arange(count)
    return role, name, unit, values.tolist(), times_s.tolist()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("properties")


@settings(max_examples=100)
@given(
    dialects, recordings(), st.sampled_from(list(TIMES)), st.sampled_from(["{} ({})", "{} [{}]", "{}_{}", ""])
)
@pytest.mark.slow
def test_a_recording_reads_back_equal(folder, dialect, recording, clock, unit_form):
    role, name, unit, values, times_s = recording
    time_unit, written_times = TIMES[clock]
    columns = [("Time", time_unit), (name, unit)]
    header = [unit_form.format(*column) if unit_form and column[1] else column[0] for column in columns]
    units = [] if unit_form else [[time_unit, unit]]
    text = dialect.text(header, [*units, *zip(written_times(times_s), values, strict=True)])
    for found in (read(save(folder, text.encode(dialect.encoding))), read_text(text)):
        (channel,) = found.channels
        assert (channel.role, channel.unit, channel.samples.tolist()) == (role, unit, values)
        np.testing.assert_allclose(channel.sample_times_s(), times_s, atol=1e-6)


cases = st.tuples(
    st.sampled_from(["normal", "no rise", "späte Erholung", "A, then B; C", 'the "flat" one', "2"]),
    st.sampled_from(["s1", "007", "Müller 3"]),
    st.lists(st.integers(-150_000, 150_000).map(lambda n: n / 100), min_size=4, max_size=12),
)


@settings(max_examples=100)
@given(dialects, st.lists(cases, min_size=1, max_size=8))
@pytest.mark.slow
def test_a_case_table_reads_back_equal(folder, dialect, written):
    header = ["label", "subject", *(f"s{n}" for n in range(max(len(samples) for *_, samples in written)))]
    text = dialect.text(header, [[label, subject, *samples] for label, subject, samples in written])
    for table in (read_case_table(save(folder, text.encode(dialect.encoding))), read_case_text(text)):
        assert [(row.label, row.subject, row.samples.tolist()) for row in table.rows] == written
        assert not table.errors


def only_our_error(folder, content):
    paths = save(folder, content)
    for reader in (read_case_table, read_spectrum, read_times_file):
        with suppress(InputError):
            reader(paths)
    with suppress(InputError):
        recording = read(paths)
        assert all(len(c.sample_times_s()) == len(c.samples) > 0 for c in recording.channels)
        inspect_recording(recording, SegmentOptions())


STARTS = [b"", b"\xff\xfe", b"\x1f\x8b\x08", b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"0       ", b"\xffBIOSEMI"]
STARTS += [
    b"XDF:",
    b"ISHNE1.0",
    b"RIFF\0\1\0\0WAVE",
    b"\x0c\x10\0\0\0\1\0\0.FIT",
    bytes(124) + b"\0\1IM",
    b'{"rr":[',
]
WORDS = "time RR HR ECG resp label subject type sample ms s bpm (s) 0 1 2 72 812 0.8 -1 1e308 1e-320 nan inf 23:59:59"
tokens = st.sampled_from([*WORDS.split(), "2024-02-29T", "٣", "²", *' ,,;\t\n\n\n\r"#[]().:=\0'])


@given(st.sampled_from(STARTS), st.binary(max_size=2000))
def test_arbitrary_bytes_raise_only_our_error(folder, start, rest):
    only_our_error(folder, start + rest)


@settings(max_examples=100)
@given(st.one_of(st.text(), st.lists(tokens, max_size=60).map("".join)))
@pytest.mark.slow
def test_arbitrary_text_raises_only_our_error(folder, text):
    only_our_error(folder, text.encode(errors="replace"))
    for reader in (read_text, read_case_text, read_times_text):
        with suppress(InputError):
            reader(text)


@cache
def whole_files():
    """The start of a file of each format; that of a record with the files beside it."""
    texts = [content for _, content in devices.INTERVALS.values()] + [
        devices.apple_watch("512 hertz", "1\n2\n")
    ]
    files = [{"file": text} for text in texts]
    for name, make in devices.WAVES.items():
        content = (
            made_up.workbook(Data=[["RR"], *([rr] for rr in made_up.RR_MS)]) if name == "Excel" else make()
        )
        files.append(content if isinstance(content, dict) else {"file": content})
    files += research_files.short_files()
    files += [{"file": made_up.zipped({"a": texts[0]})}, {"file": gzip.compress(texts[0].encode(), mtime=0)}]
    return [
        {name: data if isinstance(data, bytes) else data[:1500].encode() for name, data in record.items()}
        for record in files
    ]


def damaged_copy(rng, record):
    name = rng.choice(list(record))
    data = bytearray(record[name][:6000])
    for _ in range(rng.integers(1, 4)):
        at = int(len(data) * rng.random() ** 2)
        inserted = rng.choice(
            [rng.bytes(2), b"", b"\n", b"-", b"0", b"99999999", b"e99", b"\t", b",", b"nan"]
        )
        data[at : at + rng.choice([0, len(inserted), len(inserted), 30, 10_000])] = inserted
    return record | {name: bytes(data)}


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.slow
def test_a_damaged_file_of_any_format_raises_only_our_error(tmp_path, seed):
    rng = np.random.default_rng(seed)
    for record in 2 * whole_files():
        only_our_error(tmp_path, damaged_copy(rng, record))
