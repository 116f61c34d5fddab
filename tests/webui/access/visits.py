from cbr.models import Library, Proposal
from cbr.models.curation import ProposedVisit
from cbr.services.base.access import SYSTEM
from cbr.services.library import cases, libraries
from tests.visits import invented_visit
from tests.webui.access import Entry
from tests.webui.access.analyses import OWNER, posted, shown


def of_a_visit(scene):
    library = Library.objects.filter(name="people").first() or libraries.create(SYSTEM, "people", "visit")
    return cases.add(SYSTEM, library, [cases.NewCase("control", invented_visit(1))]).case_ids


def with_a_proposal(scene):

    stored = ProposedVisit.fields_of(invented_visit(1))
    visit = ProposedVisit.objects.create(recording=scene.analysis.recording, library=scene.library, **stored)
    return {"proposal": Proposal.objects.create(visit=visit).pk}


ENTRIES = {
    "analyses:similar": shown(),
    "analyses:similar-of": Entry(OWNER, lambda scene: [scene.analysis.recording_id]),
    "analyses:propose-visit": posted(label="control"),
    "analyses:withdraw-visit": Entry(OWNER, lambda scene: [scene.analysis.pk], "post", with_a_proposal),
    "curation:case-fields": Entry({"curator"}, of_a_visit),
}
