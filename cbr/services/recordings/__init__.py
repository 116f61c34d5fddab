"""Stored signals and their excluded stretches."""
