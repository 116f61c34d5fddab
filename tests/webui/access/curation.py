import io

from cbr import jobs
from cbr.models import Proposal
from cbr.pipeline.interpretation import Rules
from cbr.services.curation import classes, imports, library_edits
from cbr.services.library import public_sets
from cbr.services.review import decisions, proposals
from signals import kinds
from tests.webui.access import Entry

CURATOR, READERS = {"curator"}, {"curator", "auditor"}
RULED_KIND, RULE = next((kind, rule) for kind in kinds.NAMES for rule in Rules.of_kind(kind))


def of_library(scene):
    return [scene.library.pk]


def of_library_with_rules(scene):
    return [library_edits.create(scene.people["curator"], "ruled", RULED_KIND).pk]


def of_class(scene):
    return [scene.library.classes.first().pk]


def of_case(scene):
    return [scene.library.cases.first().pk]


def of_unused_class(scene):
    return [classes.add(scene.people["curator"], scene.library, "unused").pk]


def of_import(scene):
    table = io.BytesIO(b"label,samples\nnormal,60,63,68,71,69,65,62,60\n")
    staged = imports.stage_table(scene.people["curator"], scene.library, table, "table.csv", {})
    jobs.finish([staged.job])
    return [staged.pk]


def of_fetch(scene):
    return [public_sets.fetch_later(scene.people["curator"], public_sets.named("afdb"), "afdb").pk]


def of_proposal(scene):
    decisions.decide(scene.people["clinician"], scene.analysis, [1], propose=True)
    return [Proposal.objects.latest("pk").pk]


def of_rejection(scene):
    proposals.reject(scene.people["curator"], proposal_ids := of_proposal(scene))
    return proposal_ids


def told(**values):
    return lambda scene: {"seen": 10**6, **values}


def form(allowed, args=lambda scene: [], **values):
    return [Entry(allowed, args), Entry(allowed, args, "post", told(**values))]


ENTRIES = {
    "curation:libraries": Entry(READERS),
    "curation:new-library": form(CURATOR, name="new", kind="rsa"),
    "curation:import-library": form(CURATOR),
    "curation:public-sets": Entry(CURATOR),
    "curation:fetch": form(CURATOR, lambda scene: ["afdb"], library="afdb"),
    "curation:fetching": Entry(CURATOR, of_fetch),
    "curation:set-default": Entry(CURATOR, of_library, "post"),
    "curation:library": Entry(READERS, of_library),
    "curation:edit-library": form(CURATOR, of_library, name="renamed"),
    "curation:copy": form(CURATOR, of_library, name="copy"),
    "curation:export": Entry(CURATOR, of_library, "post"),
    "curation:rules": Entry(CURATOR, of_library_with_rules, "post", told(rule=RULE, state="off")),
    "curation:refit": Entry(CURATOR, of_library, "post"),
    "curation:import-table": form(CURATOR, of_library),
    "curation:new-class": form(CURATOR, of_library, name="new"),
    "curation:cases": Entry(READERS, of_library),
    "curation:change-cases": Entry(CURATOR, of_library, "post", told(action="retire", everything="on")),
    "curation:class": Entry(READERS, of_class),
    "curation:edit-class": form(CURATOR, of_class, name="renamed"),
    "curation:merge-class": form(CURATOR, of_class),
    "curation:remove-class": Entry(CURATOR, of_unused_class, "post", told()),
    "curation:case": Entry(READERS, of_case),
    "curation:descriptors": Entry(READERS, of_case),
    "curation:import": form(CURATOR, of_import),
    "curation:confirm-import": Entry(CURATOR, of_import, "post"),
    "curation:discard-import": Entry(CURATOR, of_import, "post"),
    "curation:review": Entry(CURATOR),
    "curation:decide": Entry(CURATOR, of_proposal, "post", told(verdict="approve")),
    "curation:undo": Entry(CURATOR, of_rejection, "post"),
    "curation:trail": Entry(READERS | {"administrator"}),
    "curation:trail-csv": Entry(READERS | {"administrator"}),
    "curation:erase": form({"administrator"}, subject="subject-7", again="subject-7"),
}
