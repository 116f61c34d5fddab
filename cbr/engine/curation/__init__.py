"""Computations behind the upkeep of a library: doubtful labels, condensing, grouping and the map."""
