"""Logs that hold no patient data."""

import logging
import traceback
from typing import Any


class Discreet(logging.Formatter):
    """Gives an exception's type and place but not its text, which can quote a sample, a name or a note."""

    def formatException(self, exception: Any) -> str:
        kind, _, trace = exception
        return "".join(traceback.format_tb(trace)) + getattr(kind, "__name__", "")
