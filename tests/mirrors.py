"""Synthetic annotated WFDB records, and a server on loopback that offers them as PhysioNet would."""

import hashlib
import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from unittest.mock import patch

import numpy as np

RATE_HZ = 128
_CODES = {"N": 1, "+": 28}
_SKIP, _NOTE = 59, 63


def sinus_then_fibrillation(seed, minutes=4):
    """Beat times, and when the fibrillation starts. Each rhythm lasts about `minutes`."""
    rng = np.random.default_rng(seed)
    beats = np.arange(round(minutes * 60 / 0.85))
    sinus_s = 0.85 + 0.02 * np.sin(beats * rng.uniform(1.2, 1.6)) + rng.normal(0, 0.006, len(beats))
    irregular_s = 0.3 + rng.gamma(6, 0.35 / 6, round(minutes * 60 / 0.65))
    return 1 + np.cumsum(np.r_[sinus_s, irregular_s]), 1 + sinus_s.sum()


def write_rhythms(folder, name, minutes=4, beats_in="atr"):
    """A record without signals. Its rhythms are in the .atr, and its beats there or in a .qrs."""
    beats_s, onset_s = sinus_then_fibrillation(int(name), minutes)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / f"{name}.hea").write_text(f"{name} 0 {RATE_HZ} 0\n")
    marks = {"atr": [(0.5, "+", "(N"), (onset_s + 0.1, "+", "(AFIB")]}
    marks.setdefault(beats_in, []).extend((time_s, "N", "") for time_s in beats_s)
    for suffix, listed in marks.items():
        (folder / f"{name}.{suffix}").write_bytes(_annotation_file(sorted(listed)))
    return folder / f"{name}.hea"


def _annotation_file(marks):
    """The MIT format: a word of six bits of code and ten of samples since the last mark, and then any note."""
    content, last = b"", 0
    for time_s, symbol, note in marks:
        step, last = round(time_s * RATE_HZ) - last, round(time_s * RATE_HZ)
        if step > 1023:
            content, step = content + np.array([_SKIP << 10, step >> 16, step & 0xFFFF], "<u2").tobytes(), 0
        content += (_CODES[symbol] << 10 | step).to_bytes(2, "little")
        if note:
            content += (
                (_NOTE << 10 | len(note)).to_bytes(2, "little") + note.encode() + b"\0" * (len(note) % 2)
            )
    return content + b"\0\0"


def publish(folder):
    """List the folder's records and checksums."""
    (folder / "RECORDS").write_text("".join(f"{path.stem}\n" for path in sorted(folder.glob("*.hea"))))
    sums = [f"{hashlib.sha256(path.read_bytes()).hexdigest()} {path.name}" for path in folder.iterdir()]
    (folder / "SHA256SUMS.txt").write_text("\n".join(sums))


class _Mirror(SimpleHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        if statuses := self.server.statuses.get(self.path):
            self.send_error(statuses.pop(0))
        elif self.path == self.server.silent:
            self.server.closing.wait(60)
        elif self.path == self.server.cut_short:
            self.send_response(200)
            self.send_header("Content-Length", "5000")
            self.end_headers()
            self.wfile.write(b"half")
        else:
            super().do_GET()

    def log_message(self, *arguments):
        """Keep the test output quiet."""


@contextmanager
def serving(folder, tls=None):
    """`asked` lists the paths. The path in `silent` gets no answer, and that in `cut_short` half of one.

    `statuses` lists by path the errors that it gets first. Downloads do not pause between their tries.
    """
    with (
        ThreadingHTTPServer(("127.0.0.1", 0), partial(_Mirror, directory=folder)) as server,
        patch("cbr.services.library._transfers._PAUSES_S", (0, 0, 0)),
    ):
        server.statuses = {}
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        server.asked, server.cut_short, server.silent, server.closing = [], None, None, threading.Event()
        server.url = f"{'https' if tls else 'http'}://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.closing.set()
            server.shutdown()


@contextmanager
def physionet(folder, settings, monkeypatch):
    """Stands in for the publisher, with three synthetic records in each of its rhythm databases."""
    for database, beats_in in (("ltafdb", "atr"), ("afdb", "qrs")):
        for name in ("100", "101", "102"):
            write_rhythms(folder / "files" / database / "1.0.0", name, 12, beats_in)
        publish(folder / "files" / database / "1.0.0")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with serving(folder / "files") as server:
        settings.PHYSIONET_URL, settings.PULSECASE_HOME = server.url, folder
        yield server
