from cbr import jobs
from cbr.models.lab import EventSearch, StoredSpectrum
from cbr.services.lab import spectra, synthesis
from fixtures import lab_examples
from tests import lab_scenes
from tests.webui.access import CLINICIANS, SIGNED_IN, Entry

USERS = CLINICIANS | {"curator"}
OWNER = {"clinician"}
CASES = {"library": "from the lab", "label": "found"}


def search(scene, who="clinician"):
    person = scene.people[who]
    return EventSearch.objects.filter(created_by=person).first() or lab_scenes.ventricular_search(person)


def of_search(scene):
    return [search(scene).pk]


def of_recording(scene):
    return [search(scene).recording_id]


def of_wavelet(scene):
    return [search(scene).wavelet_id]


def of_spectrum(scene):
    stored = StoredSpectrum.objects.first() or spectra.store(
        scene.people["clinician"], "s", lab_examples.spectrum()
    )
    return [stored.pk]


def recording(scene):
    return {"recording": search(scene).recording_id}


def survey(scene):
    found = synthesis.survey(scene.people["clinician"], search(scene).recording_id)
    jobs.finish([found.job])
    return {"survey": found.pk, "duration_s": 12}


def spectrum(scene):
    return {"spectrum": of_spectrum(scene)[0]}


def nothing_after(make):
    """For a URL that takes no argument but has nothing to give until `make` has run."""
    return lambda scene: make(scene)[:0]


ENTRIES = {
    "lab:index": Entry(USERS),
    "lab:synthesis": [Entry(USERS), Entry(OWNER, nothing_after(of_search), data=recording)],
    "lab:preview": [Entry(USERS), Entry(OWNER, data=survey)],
    "lab:distributions": Entry(OWNER, data=survey),
    "lab:signal": Entry(OWNER, data=survey),
    "lab:beat-sound": Entry(OWNER, data=survey),
    "lab:add-beats": Entry({"curator"}, method="post", data=lambda scene: CASES | {"duration_s": 8}),
    "lab:wavelets": [Entry(USERS), Entry(OWNER, data=recording)],
    "lab:example": Entry(USERS, method="post"),
    "lab:import": Entry(USERS, method="post"),
    "lab:export": Entry(OWNER, nothing_after(of_search)),
    "lab:table": Entry(OWNER, of_wavelet),
    "lab:remove": Entry(OWNER, of_wavelet, "post"),
    "lab:strip": Entry(OWNER, of_recording),
    "lab:sample": Entry(OWNER, of_recording),
    "lab:keep": Entry(OWNER, of_recording, "post"),
    "lab:start-search": Entry(OWNER, of_recording, "post"),
    "lab:include": Entry(OWNER, of_recording, "post"),
    "lab:analyse": Entry(OWNER, lambda scene: [scene.analysis.recording_id], "post"),
    "lab:search": Entry(OWNER, of_search),
    "lab:window": Entry(OWNER, of_search),
    "lab:inverse": Entry(OWNER, of_search),
    "lab:inverse-csv": Entry(OWNER, of_search),
    "lab:events-csv": Entry(OWNER, of_search),
    "lab:review": Entry(OWNER, of_search, "post"),
    "lab:average": Entry(OWNER, of_search, "post"),
    "lab:exclude": Entry(OWNER, of_search, "post"),
    "lab:add-events": [
        Entry(set(), of_search, "post"),
        Entry({"curator"}, lambda scene: [search(scene, "curator").pk], "post"),
    ],
    "lab:stethoscope": [Entry(USERS), Entry(OWNER, data=spectrum)],
    "lab:load-spectrum": Entry(USERS, method="post"),
    "lab:peaks": [Entry(USERS), Entry(OWNER, data=spectrum)],
    "lab:peak-sound": Entry(OWNER, data=spectrum),
    "lab:dynalet-sound": Entry(SIGNED_IN, data=lambda scene: {"parameters": "0,2,0,1"}),
    "lab:add-peaks": Entry({"curator"}, method="post", data=lambda scene: CASES),
    "lab:delete-spectrum": Entry(OWNER, of_spectrum, "post"),
}
