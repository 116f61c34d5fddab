"""Fitting a library's search index and keeping it in file storage."""

import shutil
import tempfile
import uuid
from contextlib import suppress
from pathlib import Path

from django.conf import settings
from django.core.files import File
from django.core.files.storage import default_storage
from django.db import transaction

from cbr.engine import IndexUnusable, Retriever
from cbr.models import Library, SearchIndex
from cbr.services.base import files
from cbr.services.library import case_arrays, libraries
from signals.arrays import Progress, no_progress
from signals.errors import InputError


def build(library: Library, method: str, progress: Progress = no_progress) -> None:
    """Fit on the library as it stands and swap the result in, unless a fresher fit got there first."""
    library.refresh_from_db()
    revision = library.revision
    cases = case_arrays.load(library.cases.active())
    if not cases:
        raise InputError(f"The library {library.name!r} has no cases; add some or choose another library.")
    groups = dict(library.classes.exclude(group="").values_list("pk", "group"))
    retriever = Retriever(method=method, kind=library.kind).fit(
        cases.segments,
        cases.class_ids,
        cases.subject_ids,
        case_ids=cases.case_ids,
        groups=groups,
        progress=progress,
    )
    folder = _store(retriever)
    with transaction.atomic():
        libraries.lock(library)
        current = library.indexes.filter(method=method).first()
        erased = not set(cases.case_ids) <= set(library.cases.values_list("pk", flat=True))
        if erased or (current and current.revision >= revision):
            files.discard(folder)
            return
        if current:
            files.discard(current.folder)
            libraries.advance(library)
        fitted = {
            "revision": revision,
            "case_count": len(cases),
            "folder": folder,
            "summary": retriever.summary_,
        }
        SearchIndex.objects.update_or_create(library=library, method=method, defaults=fitted)


def drop(library: Library, index: SearchIndex | None = None) -> None:
    """Forget one index, or all of the library's. Every process lets go of its copy at its next query."""
    with transaction.atomic():
        libraries.lock(library)
        doomed = library.indexes.filter(folder=index.folder) if index else library.indexes.all()
        files.discard(*doomed.values_list("folder", flat=True))
        if doomed.delete()[0]:
            libraries.advance(library)


def drop_copies(library: Library) -> None:
    """Delete what this machine has fetched of the library's indexes from a storage without paths."""
    for copies in Path(settings.PULSECASE_HOME, "index-cache").glob(f"{library.pk}-*"):
        shutil.rmtree(copies, ignore_errors=True)


def open_index(index: SearchIndex) -> Retriever:
    """Memory-map the index. Raises `IndexUnusable` if its files are missing, damaged or outdated."""
    try:
        return Retriever.load(_local_folder(index))
    except OSError as error:
        raise IndexUnusable(str(error)) from error


def _store(retriever: Retriever) -> str:
    folder = f"indexes/{uuid.uuid4().hex}"
    with tempfile.TemporaryDirectory(dir=settings.PULSECASE_HOME) as draft:
        retriever.save(Path(draft))
        for path in Path(draft).iterdir():
            with path.open("rb") as content:
                default_storage.save(f"{folder}/{path.name}", File(content))
    return folder


def _local_folder(index: SearchIndex) -> Path:
    with suppress(NotImplementedError):
        return Path(default_storage.path(index.folder))
    # A storage without paths cannot be mapped, so the files are copied to this machine, replacing older ones.
    copies = Path(settings.PULSECASE_HOME, "index-cache", f"{index.library_id}-{index.method}")
    local = copies / Path(index.folder).name
    if not local.exists():
        shutil.rmtree(copies, ignore_errors=True)
        copies.mkdir(parents=True, exist_ok=True)
        draft = Path(tempfile.mkdtemp(dir=copies))
        for name in default_storage.listdir(index.folder)[1]:
            with (
                default_storage.open(f"{index.folder}/{name}") as source,
                (draft / name).open("wb") as target,
            ):
                shutil.copyfileobj(source, target)
        draft.rename(local)
    return local
