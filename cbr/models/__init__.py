from cbr.models import audits, curation, duties, lab, pressure, tokens, uploads
from cbr.models._spans import MarkedSpan
from cbr.models.analyses import Analysis, Decision, Diagnosis, Proposal
from cbr.models.cases import Case, CaseClass, Intake, Library, SearchIndex, Subject
from cbr.models.events import Event
from cbr.models.jobs import Job
from cbr.models.recordings import StoredRecording

__all__ = [
    "Analysis",
    "Case",
    "CaseClass",
    "Decision",
    "Diagnosis",
    "Event",
    "Intake",
    "Job",
    "Library",
    "MarkedSpan",
    "Proposal",
    "SearchIndex",
    "StoredRecording",
    "Subject",
    "audits",
    "curation",
    "duties",
    "lab",
    "pressure",
    "tokens",
    "uploads",
]
