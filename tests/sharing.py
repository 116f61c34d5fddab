"""Generating, fitting and describing a starter once for all the processes of a test run.

Work is shared only where its input is the same to the byte. Run as a program, this is `pulsecase` with that sharing.
"""

import hashlib
import json
import os
import sys
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

FOLDER = "TESTS_SHARED_WORK"
"""The environment variable that names the run's folder."""

_FEWEST_CASES = 100  # smaller libraries are quick, and tests of progress and cancelling use them
_done = {}
_remembering = cache(cache)


def share(setattr):
    """Put the sharing versions in place, with `setattr` or a test's `monkeypatch.setattr`."""
    from cbr.engine import retriever
    from cbr.pipeline import rankers
    from signals import descriptors

    fit, describe = retriever.fit_method, descriptors.describe
    setattr(retriever, "fit_method", lambda *given, **named: _shared_fit(fit, *given, **named))
    setattr(descriptors, "describe", lambda segments, kind: _shared_description(describe, segments, kind))
    for generator in map(rankers.starter_generator, rankers.STARTERS.values()):
        setattr(generator, "generate", _remembering(generator.generate))


def _shared_fit(fit, name, cases, catalogue, *, groups, progress, **settings):
    """A fit knows classes and subjects by their codes, so the ids of one test's database do not matter."""
    from cbr.engine.methods import restore_method
    from cbr.engine.storage import read_index, write_index

    def load(folder):
        contents, arrays = read_index(folder)
        return restore_method(name, contents["settings"], arrays["model"])

    codes = (catalogue.labels, catalogue.subjects, catalogue.classes, catalogue.group_codes(groups))
    return _once(
        lambda: fit(name, cases, catalogue, groups=groups, progress=progress, **settings),
        lambda folder, fitted: write_index(folder, {"settings": fitted.settings}, {"model": fitted.arrays}),
        load,
        cases,
        (name, settings, [one.tolist() for one in codes]),
    )


def _shared_description(describe, segments, kind):
    return _once(
        lambda: describe(segments, kind),
        lambda folder, described: (folder / "described.json").write_text(json.dumps(described)),
        lambda folder: json.loads((folder / "described.json").read_text()),
        segments,
        getattr(kind, "name", kind),
    )


def _once(work, save, load, segments, facts):
    if len(segments) < _FEWEST_CASES:
        return work()
    digest = hashlib.blake2b(repr(facts).encode(), digest_size=16)
    for one in segments:
        digest.update(one.samples.tobytes())
        context = sorted((name, float(value)) for name, value in one.context.items())
        digest.update(repr((float(one.rate_hz), float(one.start_s), float(one.end_s), context)).encode())
    folder = Path(os.environ[FOLDER], digest.hexdigest())
    if folder not in _done and folder.exists():
        _done[folder] = load(folder)
    if folder not in _done:
        _done[folder] = work()
        save(draft := Path(tempfile.mkdtemp(dir=folder.parent)), _done[folder])
        with suppress(OSError):  # another process was quicker
            draft.rename(folder)
    return _done[folder]


if __name__ == "__main__":
    from webui.cli import main

    share(setattr)
    sys.argv[0] = "pulsecase"
    main()
