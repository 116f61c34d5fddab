"""What has become of the class names in a stored result."""

from collections.abc import Callable

from cbr.models import Analysis
from cbr.services.library import class_names


def since(analysis: Analysis) -> Callable[[str], str]:
    """From a class's name in the analysis to its name today, through every renaming and merge."""
    return class_names.since(analysis.library, analysis.revision or 0)
