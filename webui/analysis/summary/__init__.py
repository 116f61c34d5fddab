"""The Summary tab, and the panels and charts that the report and the patient's sheet share with it."""

from webui.analysis.summary._test_charts import by_rate_for_patient

__all__ = ["by_rate_for_patient"]
