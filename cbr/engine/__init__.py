"""Similarity, index and ranking."""
