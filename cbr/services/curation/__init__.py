"""Retain: how curators build and maintain libraries, and how auditors read them."""
