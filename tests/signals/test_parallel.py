"""Work that is shared among threads, or done a quicker way, gives what the plain way gives."""

import threading

import numpy as np
import pytest
from scipy import signal
from threadpoolctl import threadpool_info, threadpool_limits

from signals import kinds, parallel
from signals.recording import Channel, ChannelRole, Recording
from signals.segment import conditioning, find_timeline
from signals.segment.ecg import cutting
from signals.segment.rows import Row, as_table
from signals.synthesis.ecg import synthesize_ecg


@pytest.fixture
def two_cores(monkeypatch):
    monkeypatch.setattr(parallel, "_cores", lambda: 2)


def test_two_items_are_worked_on_at_once_and_come_in_order(two_cores):
    both = threading.Barrier(2, timeout=30)
    assert list(parallel.in_order(lambda n: (both.wait(), n)[1], range(10))) == list(range(10))


def test_a_failure_reaches_the_reader_and_ends_the_work(two_cores):
    seen, before = [], threading.active_count()
    with threadpool_limits(2, "blas"):
        pools = threadpool_info()
        with pytest.raises(ZeroDivisionError):
            list(parallel.in_order(lambda n: seen.append(n) or 1 / (n - 3), range(1000)))
        assert threadpool_info() == pools
    assert len(seen) < 10 and threading.active_count() <= before


def test_a_long_ecg_is_cut_the_same_in_threads_and_in_rows(monkeypatch):
    ecg = synthesize_ecg(np.arange(0.5, 299, 0.9), 250, duration_s=300, noise_mv=0.02)
    recording = Recording("synthetic", (Channel("II", ChannelRole.ECG, "mV", ecg, 250.0),))
    monkeypatch.setattr(cutting, "_BLOCK_S", 60)
    cuts = []
    for cores, most in ((1, 10_000), (2, 0)):
        monkeypatch.setattr(parallel, "_cores", lambda cores=cores: cores)
        monkeypatch.setattr(cutting, "_MOST_DICTIONARIES", most)
        cuts.append(
            [beat.context for beat in kinds.get("ecg").cut(recording, find_timeline(recording)).segments]
        )
    plain, rows = cuts
    assert isinstance(rows[0], Row) and list(rows[0]) == list(plain[0])
    names = [*plain[0], "unknown"]
    for part in (slice(5), slice(None)):
        np.testing.assert_allclose(as_table(rows[part], names), as_table(plain[part], names), atol=2e-4)


@pytest.mark.parametrize("padding", [None, 0, 40, 499])
def test_filtering_both_ways_is_scipys(padding):
    sections, noise = signal.butter(4, 0.2, output="sos"), np.random.default_rng(0).normal(size=500)
    expected = signal.sosfiltfilt(sections, noise, padlen=padding)
    np.testing.assert_array_equal(conditioning.both_ways(sections, noise, padding), expected)
