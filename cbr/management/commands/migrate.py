from typing import Any

from django.core.management.commands import migrate

from cbr.services.admin import sequences


class Command(migrate.Command):
    help = "Bring the database up to date; the other commands do so by themselves"

    def handle(self, *args: Any, **options: Any) -> None:
        with sequences.kept():
            super().handle(*args, **options)
