from argparse import ArgumentParser
from typing import Any

from cbr.management.base import PulseCommand
from cbr.services.admin import accounts, tokens
from cbr.services.base.access import COMMAND_LINE, NotFound


class Command(PulseCommand):
    help = "Print a new API token that acts as an account"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("account", help="the account's user name")
        parser.add_argument("--name", default="command line", help="what the token is for")

    def run(self, **options: Any) -> None:
        user = accounts.visible_to(COMMAND_LINE).filter(username=options["account"]).first()
        if user is None:
            raise NotFound(f"There is no account {options['account']!r}; create it under Accounts first.")
        secret = tokens.issue(COMMAND_LINE, user, options["name"])
        self.answer({"token": secret}, secret)
