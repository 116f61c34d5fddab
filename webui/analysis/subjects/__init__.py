"""The pages on subjects: their list, what is known of a visit, and cohorts."""
