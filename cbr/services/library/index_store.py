"""Fitting a library's search index and keeping it in file storage."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from django.core.files import File
from django.core.files.storage import default_storage
from django.db import transaction

from cbr.engine import Retriever
from cbr.models import Case, Library, SearchIndex
from cbr.pipeline import kept_fits
from cbr.pipeline.rankers import recorded_choice
from cbr.services.base import files
from cbr.services.library import case_arrays, index_cache, libraries
from cbr.services.library._chance import own_audit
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
    given = cases.segments, cases.class_ids, cases.subject_ids
    # A starter as it was generated takes its shipped fit, so that it answers as it did before it was stored.
    shipped = (
        kept_fits.shipped(f"{library.kind}-starter")
        if method == "learned" and library.starter_version
        else None
    )
    retriever = shipped and shipped.adopted(*given, case_ids=cases.case_ids, groups=groups)
    retriever = retriever or Retriever(method=method, kind=library.kind).fit(
        *given,
        case_ids=cases.case_ids,
        groups=groups,
        progress=progress,
        choice=recorded_choice(library.kind),
    )
    summary = retriever.summary_
    if library.of_visits and method == "learned":
        summary["own_audit"] = own_audit(library, cases, lambda share: progress(1))
    folder = _store(retriever)
    with _holding(library, cases.case_ids) as erased:
        current = library.indexes.filter(method=method).first()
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
            "summary": summary,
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
    index_cache.drop(library)


def open_index(index: SearchIndex) -> Retriever:
    """Memory-map the index. Raises `IndexUnusable` if its stored files are missing, damaged or outdated."""
    try:
        folder = default_storage.path(index.folder)
    except NotImplementedError:
        return index_cache.open_copy(index)
    return Retriever.load(folder)


@contextmanager
def _holding(library: Library, case_ids: list[int]) -> Iterator[bool]:
    """A transaction that holds the library, and whether any of the cases has been erased.

    Comparing the ids takes long, so it is done beforehand; under the lock the rows are only counted again.
    """
    earlier = Case.with_unfinished.filter(library=library, pk__lte=case_ids[-1])
    while True:
        present = set(earlier.values_list("pk", flat=True))
        erased = not present.issuperset(case_ids)
        with transaction.atomic():
            libraries.lock(library)
            if earlier.count() == len(present):
                yield erased
                return


def _store(retriever: Retriever) -> str:
    folder = files.new_name("indexes")
    with tempfile.TemporaryDirectory() as draft:
        retriever.save(Path(draft))
        for path in Path(draft).iterdir():
            with path.open("rb") as content:
                default_storage.save(f"{folder}/{path.name}", File(content))
    return folder
