"""Settings, pages, charts and the API."""

import signals  # noqa: F401  (keeps the released import paths alive)
