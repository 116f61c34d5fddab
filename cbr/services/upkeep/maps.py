"""The two-dimensional map of a library."""

from dataclasses import dataclass

import numpy as np

from cbr import jobs
from cbr.engine.curation.layout import lay_out
from cbr.engine.curation.space import fair_rows
from cbr.models import Case, Library
from cbr.models.curation import Survey
from cbr.services.base.access import Actor, NotFound, require
from cbr.services.curation.overview import READERS
from cbr.services.library import case_arrays, snapshots
from cbr.services.upkeep import surveys
from signals.arrays import Floats, Ints, part_of

MOST_SHOWN = 3000


@dataclass(frozen=True, eq=False)
class View:
    """Some of the `inside` cases in a part of the map, with the classes that they have now."""

    inside: int
    case_ids: Ints
    class_ids: Ints
    subjects: list[str]
    places: Floats


def draw(actor: Actor, library: Library) -> Survey:
    require(actor, *READERS)
    return surveys.start(actor, library, Survey.Topic.MAP, _draw)


def view(actor: Actor, library: Library, low: tuple[float, float], high: tuple[float, float]) -> View:
    """The cases between two corners. Where they are too many, the large classes are thinned first."""
    survey = surveys.latest(actor, library, Survey.Topic.MAP)
    if not (survey and survey.finished_at):
        raise NotFound("This library's map is not drawn yet; reload the page.")
    arrays = surveys.arrays_of(survey)
    inside = np.flatnonzero(((arrays["places"] >= low) & (arrays["places"] <= high)).all(axis=1))
    rows = inside[fair_rows(arrays["class_ids"][inside], MOST_SHOWN)]
    case_ids = arrays["case_ids"][rows]
    found = Case.objects.active().filter(pk__in=case_ids.tolist()).order_by("pk")
    now = list(found.values_list("pk", "case_class", "subject__pseudonym"))
    in_use = np.isin(case_ids, [case_id for case_id, _, _ in now])
    return View(
        inside=len(inside) - int((~in_use).sum()),
        case_ids=case_ids[in_use],
        class_ids=np.array([class_id for _, class_id, _ in now], dtype=int),
        subjects=[subject or "" for _, _, subject in now],
        places=arrays["places"][rows][in_use],
    )


@jobs.handler("map", title="Draw a library's map")
def _draw(run: jobs.Run, survey_id: int) -> None:
    if not (survey := surveys.unfinished(survey_id)):
        return
    library = survey.library
    case_ids = surveys.take_roster(library).case_ids.tolist()
    revision = library.revision
    retriever = snapshots.current(library, progress=part_of(run.progress, 0, 0.2)).retriever
    placed, points = case_arrays.CaseArrays(), []
    # A batch at a time, so that the samples of a large library are never all in memory.
    for cases in map(case_arrays.load, surveys.batches(case_ids)):
        points.append(retriever.embed(cases.segments))
        placed.case_ids += cases.case_ids
        placed.class_ids += cases.class_ids
        run.progress(0.2 + 0.3 * len(placed) / len(case_ids))
    run.progress(0.5, "Arranging the cases")
    places = lay_out(np.concatenate(points), np.array(placed.class_ids), part_of(run.progress, 0.5, 1))
    surveys.store(
        run, survey, revision, {}, case_ids=placed.case_ids, class_ids=placed.class_ids, places=places
    )
