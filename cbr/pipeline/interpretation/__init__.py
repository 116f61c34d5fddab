"""From votes, decisions and rules to what counts in a recording, and why."""

from cbr.pipeline.interpretation._rules import Rules

__all__ = ["Rules"]
