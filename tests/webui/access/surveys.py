from cbr import jobs
from cbr.services.base.access import SYSTEM
from cbr.services.recordings import recordings
from cbr.services.upkeep import condensing, labelling, maps
from tests.webui.access import Entry
from tests.world import paced_recording

READERS, CURATOR = {"auditor", "curator"}, {"curator"}


def of_library(scene):
    return [scene.library.pk]


def of_mapped_library(scene):
    if not scene.library.surveys.filter(topic="map").exclude(finished_at=None).exists():
        jobs.finish([maps.draw(SYSTEM, scene.library).job])
    return [scene.library.pk]


def of_proposal(scene):
    return [scene.library.pk, condensing.propose(SYSTEM, scene.library).pk]


def of_labelling(scene):
    curator = scene.people["curator"]
    stored = recordings.store(curator, "unlabelled", paced_recording(), synthetic=True)
    return [labelling.start(curator, scene.library, [stored.pk]).pk]


def a_case(scene):
    return {"case": scene.library.cases.first().pk, "seen": 10**6, "action": "confirm"}


ENTRIES = {
    "surveys:map": Entry(READERS, of_library),
    "surveys:draw-map": Entry(READERS, of_library, "post"),
    "surveys:map-points": Entry(READERS, of_mapped_library),
    "surveys:map-case": Entry(READERS, of_library, data=a_case),
    "surveys:health": Entry(READERS, of_library),
    "surveys:check-health": Entry(READERS, of_library, "post"),
    "surveys:settle": Entry(CURATOR, of_library, "post", a_case),
    "surveys:retire-copies": Entry(CURATOR, of_library, "post"),
    "surveys:condense": Entry(READERS, of_library),
    "surveys:propose-condensing": Entry(CURATOR, of_library, "post", lambda scene: {"percent": 50}),
    "surveys:apply-condensing": Entry(CURATOR, of_proposal, "post"),
    "surveys:undo-condensing": Entry(CURATOR, of_proposal, "post"),
    "surveys:label": [Entry(CURATOR, of_library), Entry(CURATOR, of_library, "post")],
    "surveys:labelling": Entry(CURATOR, of_labelling),
    "surveys:step": Entry(CURATOR, of_labelling, "post", lambda scene: {"group": 1, "action": "skip"}),
    "surveys:close": Entry(CURATOR, of_labelling, "post"),
}
