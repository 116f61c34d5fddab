"""How often retrieval is right: metrics, intervals and protocols."""

from cbr.engine.evaluation._agreement import Agreement, agreement, confusions

__all__ = ["Agreement", "agreement", "confusions"]
