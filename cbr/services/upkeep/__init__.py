"""Keeping a library sound: its map, its health, condensing and labelling."""
