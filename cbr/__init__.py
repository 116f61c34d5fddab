"""Cases and reasoning."""
