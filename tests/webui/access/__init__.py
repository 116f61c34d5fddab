"""Who may open which URL. Each module here lists one area's URLs in `ENTRIES`, each with an entry or a list."""

from collections.abc import Callable
from dataclasses import dataclass

from cbr.models import Analysis, Library

# "clinician" owns the scene's recording; "other_clinician" has the same role and must not see it.
CLINICIANS = frozenset({"clinician", "other_clinician"})
SIGNED_IN = CLINICIANS | {"curator", "auditor", "administrator"}
EVERYONE = SIGNED_IN | {"nobody"}


@dataclass
class Scene:
    people: dict
    library: Library
    analysis: Analysis


@dataclass(frozen=True)
class Entry:
    """`args` and `data` are functions of the scene, and may create what they need.

    Those in `allowed` must get past every check of permission; all others must be refused.
    """

    allowed: frozenset | set
    args: Callable = lambda scene: []
    method: str = "get"
    data: Callable | None = None
