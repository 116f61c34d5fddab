"""Settings, pages, charts and the API."""
