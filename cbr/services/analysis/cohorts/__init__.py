"""Two groups of recordings, compared by subject."""

from cbr.services.analysis.cohorts._comparing import (
    COMPARED,
    FIELD,
    LABEL,
    PHASE,
    SEX,
    Cohort,
    Question,
    as_csv,
    compare,
)

__all__ = ["COMPARED", "FIELD", "LABEL", "PHASE", "SEX", "Cohort", "Question", "as_csv", "compare"]
