"""A starter that no library holds yet, fitted once and kept on this machine for the next process."""

import json
import shutil
import tempfile
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path

from django.conf import settings

from cbr import VERSION
from cbr.engine import IndexUnusable, Retriever
from cbr.pipeline import rankers
from cbr.pipeline.ranking import Ranker

_NAMES = "class-names.json"


@cache
def ranker(kind_name: str) -> Ranker:
    cases_version = getattr(import_module(f"fixtures.{kind_name}_starter"), "VERSION", 1)
    kept = Path(settings.PULSECASE_HOME, "index-cache", f"{kind_name}-starter")
    folder = kept / f"{VERSION}-{cases_version}"
    with suppress(IndexUnusable, OSError, ValueError):
        return Ranker(Retriever.load(folder), dict(json.loads((folder / _NAMES).read_bytes())))
    fitted = rankers.from_starter(kind_name, "learned")
    # Where it cannot be kept, or another process is keeping it, the next process only has to fit again.
    with suppress(OSError):
        shutil.rmtree(kept, ignore_errors=True)
        kept.mkdir(parents=True, exist_ok=True)
        draft = Path(tempfile.mkdtemp(dir=kept))
        fitted.retriever.save(draft)
        (draft / _NAMES).write_text(json.dumps(list(fitted.class_names.items())), encoding="utf-8")
        draft.rename(folder)
    return fitted
