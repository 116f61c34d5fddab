"""Two groups or conditions compared by subject, with effect sizes and their intervals."""

from signals.groups._comparison import BySubject, GroupRow, compare_groups, subject_means, too_few

__all__ = ["BySubject", "GroupRow", "compare_groups", "subject_means", "too_few"]
