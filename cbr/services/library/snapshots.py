"""Each process's view of a library: the stored index plus the cases changed since it was fitted."""

import logging
import threading
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from uuid import UUID

from cbr.engine import METHODS, IndexUnusable, Retriever
from cbr.models import Library, SearchIndex
from cbr.pipeline.ranking import Ranker
from cbr.services.base import transactions
from cbr.services.library import case_arrays, class_names, index_store
from signals.arrays import Progress, no_progress
from signals.errors import InputError

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Snapshot:
    """A library's fitted retriever at one revision.

    It is immutable, so threads share it. The retriever's labels are class ids, which `class_names` names.

    The fields after that are those of `Ranker`.
    """

    revision: int
    folder: str
    retriever: Retriever
    class_names: dict[int, str]
    library: str = Ranker.library
    classes: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    meanings: Mapping[str, str] | None = None
    rules_off: tuple[str, ...] = ()

    @property
    def ranker(self) -> Ranker:
        return Ranker(
            self.retriever, self.class_names, self.library, self.classes, self.meanings, self.rules_off
        )


_snapshots: dict[tuple[UUID, str], Snapshot] = {}
_locks: dict[tuple[UUID, str], threading.Lock] = defaultdict(threading.Lock)


def check_method(method: str) -> str:
    if method not in METHODS:
        raise InputError(f"There is no method {method!r}; choose one of {', '.join(METHODS)}.")
    return method


def current(library: Library, method: str = "learned", progress: Progress = no_progress) -> Snapshot:
    """The library at `library.revision` or later. Costs no query while that revision stands."""
    key = (library.uid, check_method(method))
    known = _snapshots.get(key)
    if known and known.revision >= library.revision:
        return known
    with _locks[key]:
        known = _snapshots.get(key)
        if not known or known.revision < library.revision:
            known = _snapshots[key] = _caught_up(library, method, known, progress)
    return known


def release(folders: Iterable[str]) -> None:
    """Let go of the indexes in these folders. Windows deletes no file while it is mapped."""
    doomed = set(folders)
    for key, known in list(_snapshots.items()):
        if known.folder in doomed:
            _snapshots.pop(key, None)


def _caught_up(library: Library, method: str, known: Snapshot | None, progress: Progress) -> Snapshot:
    for _ in range(5):
        library.refresh_from_db()
        index = library.indexes.filter(method=method).first()
        if index is None:
            index_store.build(library, method, progress)
        elif known and known.folder == index.folder:
            return _with_changes(library, index, known.retriever, known.revision)
        else:
            try:
                return _with_changes(library, index, index_store.open_index(index), index.revision)
            except IndexUnusable:
                log.warning("The %s index of library %d is unusable and is rebuilt.", method, library.pk)
                index_store.drop(library, index)
    raise OSError("The search index cannot be read back from file storage.")


def _with_changes(library: Library, index: SearchIndex, retriever: Retriever, since: int) -> Snapshot:
    changed = library.cases.filter(revision__gt=since)
    if changed_ids := list(changed.values_list("pk", flat=True)):
        if not library.cases.active().exists():
            raise InputError(
                f"Every case of {library.name!r} is retired; restore some or choose another library."
            )
        cases = case_arrays.load(changed.active())
        retriever = retriever.updated(
            cases.segments,
            cases.class_ids,
            cases.subject_ids,
            case_ids=cases.case_ids,
            removed=sorted({*changed_ids, *cases.case_ids}),
        )
    with transactions.one_moment():  # or a class renamed between the two readings would lose its meaning
        names = dict(library.classes.values_list("pk", "name"))
        classes, meanings = class_names.described(library)
    rules_off = tuple(library.rules_off)
    return Snapshot(
        library.revision, index.folder, retriever, names, library.name, classes, meanings, rules_off
    )
