"""The one path from a `Recording` to differentials. No Django, no database."""
