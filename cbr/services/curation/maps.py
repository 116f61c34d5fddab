"""The two-dimensional map of a library."""

from dataclasses import dataclass

import numpy as np

from cbr import jobs
from cbr.engine.curation.layout import lay_out
from cbr.engine.curation.space import fair_rows
from cbr.models import Case, Library
from cbr.models.curation import Survey
from cbr.services.access import Actor, NotFound, require
from cbr.services.curation import surveys
from cbr.services.curation.overview import READERS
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
    if survey := surveys.unfinished(survey_id):
        placed = surveys.place_cases(survey.library, part_of(run.progress, 0, 0.4))
        run.progress(0.4, "Arranging the cases")
        places = lay_out(placed.points, placed.class_ids, part_of(run.progress, 0.4, 1))
        surveys.store(
            run,
            survey,
            placed.revision,
            {},
            case_ids=placed.case_ids,
            class_ids=placed.class_ids,
            places=places,
        )
