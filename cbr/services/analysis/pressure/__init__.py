"""Beat-to-beat analysis of pressure recordings: one at a time, over subjects, and as tables."""
