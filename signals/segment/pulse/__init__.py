"""Arterial pressure cut into pulses."""
