"""The errors that users see."""

import shlex
from collections.abc import Mapping


class InputError(ValueError):
    """Bad input. The message is one sentence that names the cause and the remedy."""


class AmbiguousInput(InputError):
    """Input with more than one reading. A page asks `question`; a command names the option.

    `option` is the setting that settles it and `choices` maps its values to their meaning.
    With no choices, the answer is a number.
    """

    def __init__(self, question: str, option: str, choices: Mapping[str, str] | None = None) -> None:
        self.question = question
        self.option = option
        self.choices = dict(choices or {})
        flag = "--" + option.replace("_", "-")
        remedy = " or ".join(f"{flag} {shlex.quote(value)}" for value in self.choices) or f"{flag} NUMBER"
        super().__init__(f"{question} Say so with {remedy}.")
