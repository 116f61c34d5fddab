"""Work that is shared among threads, or done a quicker way, gives what the plain way gives."""

import inspect
import os
import subprocess
import sys
import threading
import time
from functools import partial
from operator import call

import numpy as np
import pytest
from scipy import ndimage, signal
from threadpoolctl import threadpool_info, threadpool_limits

from signals import _processes, kinds, parallel
from signals.recording import Channel, ChannelRole, Recording
from signals.segment import _products, conditioning, find_timeline
from signals.segment.ecg import cutting
from signals.segment.heart import r_waves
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


def _until_helped(then):
    """Items that name the process that does them, until a helper draws one. That one and the next are `then`."""
    deadline = time.monotonic() + 60
    while threading.current_thread() is threading.main_thread() and time.monotonic() < deadline:
        yield partial(time.sleep, 0.01)
    yield from then


def test_a_helper_process_takes_a_share_and_is_dismissed(two_cores):
    *_, helper = _processes.in_processes(call, _until_helped([os.getpid]))
    assert helper != os.getpid()
    while not _processes._idle:
        time.sleep(0.01)
    (idle,) = _processes._idle
    _processes._dismiss_all()
    assert idle.pid == helper and idle.poll() is not None


def test_what_fails_in_a_helper_is_done_by_the_caller(two_cores):
    dies_elsewhere = partial(eval, f"__import__('os').getpid() == {os.getpid()} or __import__('os')._exit(1)")
    assert list(_processes.in_processes(call, _until_helped([dies_elsewhere])))[-1] is True
    with pytest.raises(ZeroDivisionError):
        list(_processes.in_processes(call, _until_helped([partial(divmod, 1, 0)])))


def test_a_script_without_a_main_guard_runs_once_even_in_a_daemon(tmp_path):
    (script := tmp_path / "script.py").write_text(
        "import multiprocessing, operator, os\n"
        "from signals import _processes, parallel\n"
        "import threading, time, functools\n"
        "multiprocessing.current_process().daemon = True\n"
        "parallel._cores = lambda: 2\n"
        f"open({str(tmp_path / 'runs')!r}, 'a').write('run')\n"
        f"partial = functools.partial\n{inspect.getsource(_until_helped)}\n"
        "assert list(_processes.in_processes(operator.call, _until_helped([os.getpid])))[-1] != os.getpid()\n"
    )
    subprocess.run(
        [sys.executable, script], check=True, env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    )
    assert (tmp_path / "runs").read_text() == "run"


def test_a_batch_that_presumed_the_wrong_polarity_is_searched_again(monkeypatch):
    wave = synthesize_ecg(np.arange(0.5, 299, 0.9), 250, duration_s=300, noise_mv=0.02)
    # After the first minute R and S are alike, so the lead stays upright only by its past.
    ecg = np.concatenate([wave[:14_000], (wave - 0.9 * np.roll(wave, 9))[14_000:]])
    whole = r_waves.find_beats(ecg, 250.0).times_s
    monkeypatch.setattr(r_waves, "_PIECES_AT_ONCE", 1)
    monkeypatch.setattr(r_waves, "in_processes", lambda work, items, worthwhile: map(work, list(items)))
    np.testing.assert_array_equal(r_waves.find_beats(ecg, 250.0).times_s, whole)
    assert np.abs(r_waves.find_beats(ecg[15_000:], 250.0).times_s[-50:] + 60 - whole[-50:]).min() > 0.01


def test_a_long_ecg_is_cut_the_same_in_helpers_and_in_rows(monkeypatch):
    def all_in_a_helper(work, items, worthwhile):
        helper = _processes._take(work.__module__)
        yield from [_processes._ask(helper, work, item) for item in items]
        _processes._keep(helper)

    ecg = synthesize_ecg(np.arange(0.5, 299, 0.9), 250, duration_s=300, noise_mv=0.02)
    recording = Recording("synthetic", (Channel("II", ChannelRole.ECG, "mV", ecg, 250.0),))
    monkeypatch.setattr(cutting, "_BLOCK_S", 60)
    cuts = []
    for most in (10_000, 0):
        monkeypatch.setattr(cutting, "_MOST_DICTIONARIES", most)
        cuts.append(
            [beat.context for beat in kinds.get("ecg").cut(recording, find_timeline(recording)).segments]
        )
        for module in (cutting, r_waves):
            monkeypatch.setattr(module, "in_processes", all_in_a_helper)
    _processes._dismiss_all()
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


@pytest.mark.parametrize(("band_hz", "rate_hz"), [((5, 30), 360), ((0.7, 30), 250), ((0.05, 1), 1000)])
def test_a_long_signal_is_filtered_in_blocks_as_scipy_filters_it(band_hz, rate_hz):
    sections = signal.butter(2, band_hz, "bandpass", fs=rate_hz, output="sos")
    noise = 100 + np.random.default_rng(0).normal(size=50_001)
    expected = signal.sosfiltfilt(sections, noise)
    np.testing.assert_allclose(conditioning.both_ways(sections, noise), expected, atol=1e-8)


@pytest.mark.parametrize(("up", "down"), [(25, 36), (1, 4), (2, 1), (5, 6), (43, 22)])
def test_a_long_signal_is_resampled_as_scipy_resamples_it(up, down):
    noise = 3 + np.random.default_rng(0).normal(size=10_007)
    expected = signal.resample_poly(noise, up, down, padtype="edge")
    np.testing.assert_allclose(_products.resampled(noise, up, down), expected, atol=1e-10)


@pytest.mark.parametrize("width", [1, 2, 7, 50, 300])
def test_the_running_range_is_scipys(width):
    noise = np.random.default_rng(0).normal(size=200)
    expected = ndimage.maximum_filter1d(noise, width | 1) - ndimage.minimum_filter1d(noise, width | 1)
    np.testing.assert_array_equal(conditioning.running_range(noise, width), expected)
