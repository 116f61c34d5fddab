"""The points of an analysis's segments, kept in a file of plain arrays so that a decision spreads at once."""

import logging
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any
from zipfile import BadZipFile

from django.core.files.storage import default_storage
from django.db import transaction

from cbr.models import Analysis, Diagnosis
from cbr.pipeline.interpretation import BEATS, Gathered, Likeness
from cbr.pipeline.ranking import Differential
from cbr.services.analysis import _storing
from cbr.services.base import files

log = logging.getLogger(__name__)


def noting(analysis: Analysis, differentials: Iterable[Differential]) -> Iterator[Differential]:
    """Pass the differentials on, and keep their points once the last has gone by.

    Only beats are so many that reading them back would hold up a decision; other kinds wait until one is made.
    """
    if analysis.library.kind != BEATS:
        yield from differentials
        return
    gathered = Gathered(BEATS)
    for one in differentials:
        gathered.add(one.segment, one.ranking)
        yield one
    _keep(analysis, gathered.likeness())


def of(analysis: Analysis, today: Callable[[str], str]) -> Likeness:
    """That of a finished analysis, with the classes named by `today`. It is made and kept if there is none."""
    name = Analysis.objects.filter(pk=analysis.pk).values_list("points_file", flat=True).first()
    if name:
        try:
            with default_storage.open(name) as file:
                return Likeness.load(file, partial(_rankings_of, analysis)).renamed(today)
        except (OSError, EOFError, ValueError, LookupError, BadZipFile):
            log.warning("%s cannot be read and is made again.", name)
    segments = _storing.segments_in(analysis, analysis.diagnoses.defer(*Diagnosis.NAMING_CASES).iterator())
    rankings = analysis.diagnoses.values_list("ranking", flat=True).iterator()
    likeness = Likeness.of(analysis.library.kind, zip(segments, rankings, strict=True))
    _keep(analysis, likeness)
    return likeness.renamed(today)


def _rankings_of(analysis: Analysis, rows: set[int]) -> dict[int, Any]:
    chosen = analysis.diagnoses.filter(number__in=[row + 1 for row in rows])
    return {number - 1: ranking for number, ranking in chosen.values_list("number", "ranking")}


def _keep(analysis: Analysis, likeness: Likeness) -> None:
    name, row = files.write("points", ".npz", likeness.save), Analysis.objects.filter(pk=analysis.pk)
    with transaction.atomic():
        earlier = list(row.select_for_update().values_list("points_file", flat=True))
        row.update(points_file=name)
        files.discard(*earlier)
