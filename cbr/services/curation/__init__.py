"""How curators edit, import and export libraries, and how auditors read them."""

from cbr.services.curation._rules import switch_rule
from cbr.services.curation._visit_cases import revisited, settle_visits, visit_key
from cbr.services.curation._visit_tables import Visits, read_visits

__all__ = ["Visits", "read_visits", "revisited", "settle_visits", "switch_rule", "visit_key"]
