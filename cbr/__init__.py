"""Cases and reasoning."""

import signals  # noqa: F401  (keeps the released import paths alive)

VERSION = "0.1.0"
