"""Running an installation: accounts, tokens, backups, jobs and readiness."""
