"""Subject tables: a row for each recording, with what a clinic knows about it."""
