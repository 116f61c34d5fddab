"""Whether an audit shows that a library knows anything."""

from collections.abc import Mapping
from typing import Any


def beats_chance(headline: Mapping[str, Any]) -> bool:
    """Whether the whole interval of an audit's accuracy lies above always naming the commonest class."""
    return bool(headline["top1_interval"] and headline["top1_interval"][0] > headline["top1_baseline"])
