"""The tab Similar patients, and how a visit is shown on any page."""

from webui.analysis.similar._cards import visit_panel
from webui.analysis.similar._urls import urlpatterns

__all__ = ["urlpatterns", "visit_panel"]
