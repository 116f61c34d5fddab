"""What each family of descriptors makes of one segment by itself."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from cbr import jobs
from cbr.engine import METHODS
from cbr.engine.results import DIFFERENTIAL
from cbr.models import Case, Library
from cbr.services.library import index_store, snapshots
from signals.errors import InputError
from signals.segment.types import Segment

_METHODS = ("d4-best", "sbsa", "dynalet")
# A family's index takes about a millisecond a case, which a page can wait for up to this size.
_MOST_WHILE_WAITING = 5000


@dataclass(frozen=True)
class FamilyOpinion:
    """The nearest case of each of a family's first three classes, with its similarity, or else `why_not`."""

    title: str
    nearest: Sequence[tuple[Case, float]] = ()
    why_not: str = ""


def family_opinions(
    library: Library, segment: Segment, withheld: Sequence[str] = (), without: Case | None = None
) -> list[FamilyOpinion]:
    """Rank a segment by D4 slots, by SBSA and by Dynalets, against the library as it is today.

    Args:
        withheld: The meanings of classes to leave out.
        without: The case that the segment is, which must not answer for itself.
    """
    return [_opinion(library, method, segment, withheld, without) for method in _METHODS]


def _opinion(
    library: Library, method: str, segment: Segment, withheld: Sequence[str], without: Case | None
) -> FamilyOpinion:
    title = METHODS[method].title
    if (
        not library.indexes.filter(method=method).exists()
        and library.cases.active()[_MOST_WHILE_WAITING:].exists()
    ):
        jobs.submit(_index, key=f"index:{library.pk}:{method}", library_id=library.pk, method=method)
        return FamilyOpinion(title, why_not="This large library is being indexed for it; come back shortly.")
    try:
        ranker = snapshots.current(library, method).ranker
        if without:
            ranker = replace(ranker, retriever=ranker.retriever.updated(removed=[without.pk]))
        (differential,) = ranker.rank([segment], withheld)
    except InputError:
        return FamilyOpinion(title, why_not="The library has no case to compare it with.")
    rivals = [one for one in differential.rivals[:DIFFERENTIAL] if one["similarity"] > 0]
    cases = Case.objects.select_related("case_class").defer("descriptors")
    found = cases.in_bulk([one["case_id"] for one in rivals])
    nearest = [(found[one["case_id"]], one["similarity"]) for one in rivals if one["case_id"] in found]
    return FamilyOpinion(title, nearest, "" if nearest else "It finds no likeness to any case.")


@jobs.handler("index_family", title="Index a family of descriptors")
def _index(run: jobs.Run, library_id: int, method: str) -> None:
    library = Library.objects.get(pk=library_id)
    if not library.indexes.filter(method=method).exists():
        index_store.build(library, method, run.progress)
