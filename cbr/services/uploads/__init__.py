"""From files or a paste to a recording: receive, preview, confirm."""
