"""How curators edit, import and export libraries, and how auditors read them."""

from cbr.services.curation._rules import switch_rule

__all__ = ["switch_rule"]
