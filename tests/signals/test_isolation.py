"""Whatever happens to a helper, its caller gets a sentence and can go on."""

import errno
import os
import sys
import time

import numpy as np
import pytest

from signals import isolation
from signals.errors import AmbiguousInput, InputError, NoRoom
from signals.readers import ReadOptions, guarded, read, sources
from tests.signals.readers import made_up


@pytest.mark.parametrize(
    ("work", "limits", "sentence"),
    [
        ((os.abort,), {}, "crashed its reader"),
        ((time.sleep, 600), {"limit_s": 1}, "took over 1 s"),
        ((int, "x"), {}, r"made its reader fail \(ValueError\)"),
        *[((bytes, 2**31), {"memory_bytes": 2**30}, "not enough memory")] * (sys.platform == "linux"),
    ],
)
@pytest.mark.slow
def test_a_helper_s_end_is_a_sentence(work, limits, sentence):
    with pytest.raises(InputError, match=sentence):
        isolation.call(*work, **{"limit_s": 120} | limits)
    assert isolation.call(print, "not an answer", limit_s=120) is None
    assert isolation.call(os.getpid, limit_s=120) != os.getpid()


def test_a_guarded_reading_is_the_plain_one(tmp_path):
    paths = made_up.save(tmp_path, made_up.edf(("ECG", "mV", 250, made_up.ecg())))
    plain, apart = read(paths), guarded.read(paths, ReadOptions())
    assert (apart.format, apart.warnings, apart.markers) == (plain.format, plain.warnings, plain.markers)
    assert [one.facts() for one in apart.channels] == [one.facts() for one in plain.channels]
    assert np.array_equal(apart.channels[0].samples, plain.channels[0].samples)

    two = made_up.save(tmp_path, made_up.zipped({"a.txt": "800", "b.txt": "900"}), "two.zip")
    with pytest.raises(AmbiguousInput) as asked:
        guarded.read(two, ReadOptions())
    assert (asked.value.option, list(asked.value.choices)) == ("record", ["a.txt", "b.txt"])


@pytest.mark.parametrize(
    ("error", "sentence"), [(OSError(errno.ENOSPC, "No space"), "disk is full"), (MemoryError(), "memory")]
)
@pytest.mark.parametrize("step", ["_write_out", "choose"])
def test_a_full_disk_or_memory_is_not_blamed_on_the_file(tmp_path, monkeypatch, error, sentence, step):
    def fail(*_):
        raise error

    monkeypatch.setattr(sources.Bundle, step, fail)
    with pytest.raises(NoRoom, match=sentence):
        read(made_up.save(tmp_path, made_up.zipped({"rr.txt": made_up.table("", made_up.RR_MS)})))
