"""A recording is known by its whole path. Each synthetic one has its own number of intervals."""

import gzip

import pytest

from signals.errors import AmbiguousInput, InputError
from signals.readers import ReadOptions, read
from signals.readers.sources import Bundle
from tests.signals.readers import made_up
from tests.signals.readers.made_up import RR_MS, table, zipped


def intervals(count):
    return table("RR (ms)", RR_MS[:count]).encode()


def saved(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return [folder / name for name in files]


@pytest.mark.parametrize(
    ("files", "counts"),
    [
        (
            {"a.zip": zipped({"IBI.csv": intervals(41)}), "b.zip": zipped({"IBI.csv": intervals(42)})},
            {"a.zip/IBI.csv": 41, "b.zip/IBI.csv": 42},
        ),
        (
            {
                "x.zip": zipped(
                    {"a/rr.txt": intervals(41), "b/rr.txt": intervals(42), "rr.txt": intervals(43)}
                )
            },
            {"a/rr.txt": 41, "b/rr.txt": 42, "rr.txt": 43},
        ),
        ({"a/rr.txt": intervals(41), "b/rr.txt": intervals(42)}, {"a/rr.txt": 41, "b/rr.txt": 42}),
        (
            {"rr.txt": intervals(41), "rr.txt.gz": gzip.compress(intervals(42))},
            {"rr.txt": 41, "rr.txt (2)": 42},
        ),
        (
            {"x.zip": zipped({"IBI.csv": intervals(41), "BVP.csv": intervals(9), "rr.txt": intervals(42)})},
            {"IBI.csv": 41, "rr.txt": 42},
        ),
    ],
    ids=["two archives", "folders in an archive", "two folders", "packed and plain", "beside a session"],
)
def test_each_recording_is_offered_and_read_as_itself(tmp_path, files, counts):
    paths = saved(tmp_path, files)
    with pytest.raises(AmbiguousInput) as asked:
        read(paths)
    found = {name: read(paths, ReadOptions(record=name)) for name in asked.value.choices}
    assert {name: len(recording.channels[0].samples) for name, recording in found.items()} == counts


def test_a_short_name_serves_only_where_it_fits_one_recording(tmp_path):
    paths = saved(
        tmp_path, {"a/rr.txt": intervals(41), "b/rr.txt": intervals(42), "b/day.txt": intervals(43)}
    )
    assert len(read(paths, ReadOptions(record="day")).channels[0].samples) == 43
    with pytest.raises(AmbiguousInput) as asked:
        read(paths, ReadOptions(record="rr.txt"))
    assert list(asked.value.choices) == ["a/rr.txt", "b/rr.txt"]


def test_a_header_never_takes_the_signals_of_another_folder(tmp_path):
    record = made_up.wfdb_files()
    files = {f"a/{name}": content for name, content in record.items()} | {"b/rec.hea": record["rec.hea"]}
    with pytest.raises(InputError, match=r"lacks its file rec\.dat"):
        read(saved(tmp_path, {"x.zip": zipped(files)}), ReadOptions(record="b/rec.hea"))


def test_the_contents_give_each_recording_its_own_files(tmp_path):
    files = dict.fromkeys(["e/IBI.csv", "e/BVP.csv", "e/info.txt", "README.md", "w/lost.atr"], "1")
    files |= dict.fromkeys(["w/m.atr", "w/part.dat", "sub-1/sub-1_physio.tsv", "sub-2/sub-2_physio.tsv"], "1")
    files |= {"w/m.hea": "m/1 1 250 9\nm_1 9\n", "w/m_1.hea": "m_1 1 250 9\npart.dat 16\n"}
    files |= {"physio.json": "{}", "sub-2/physio.json": "{}"}
    bundle = Bundle(tmp_path)
    bundle.add(*saved(tmp_path, {"x.zip": zipped(files)}))
    contents = bundle.contents(tmp_path)
    assert {path: [str(one.name) for one in own[1:]] if own else None for path, own in contents.items()} == {
        "x.zip/e/IBI.csv": ["e/BVP.csv", "e/info.txt"],
        "x.zip/w/m.hea": ["w/m.atr", "w/part.dat", "w/m_1.hea"],
        "x.zip/sub-1/sub-1_physio.tsv": ["physio.json"],
        "x.zip/sub-2/sub-2_physio.tsv": ["sub-2/physio.json"],
        "x.zip/README.md": None,
        "x.zip/w/lost.atr": None,
    }
