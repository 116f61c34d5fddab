"""Cases and reasoning."""

VERSION = "0.1.0"
