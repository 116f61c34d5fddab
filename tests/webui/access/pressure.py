from cbr.models.pressure import PressureAnalysis
from tests.pressure_world import STRETCHES, measured
from tests.webui.access import CLINICIANS, Entry

OWNER = {"clinician"}
BRINGERS = CLINICIANS | {"curator"}


def a_recording(scene):
    analysis = PressureAnalysis.objects.first() or measured(scene.people["clinician"], stretches=STRETCHES)
    return [analysis.recording_id]


ENTRIES = {
    "pressure:detail": Entry(OWNER, a_recording),
    "pressure:pulse": Entry(OWNER, a_recording),
    "pressure:baroreflex": Entry(OWNER, a_recording),
    "pressure:mark": Entry(OWNER, a_recording, "post", lambda scene: {"clear": "1"}),
    "pressure:configure": Entry(OWNER, a_recording, "post"),
    "pressure:csv": Entry(OWNER, lambda scene: [*a_recording(scene), "pulses"]),
    "pressure:study": Entry(BRINGERS),
    "pressure:study-csv": Entry(BRINGERS, lambda scene: ["subjects"]),
}
