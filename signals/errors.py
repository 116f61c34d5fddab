"""The errors that users see."""

import errno
import shlex
from collections.abc import Mapping


class InputError(ValueError):
    """Bad input. The message is one sentence that names the cause and the remedy."""


class NoRoom(InputError):
    """The disk or the memory ran out. The input may be sound, so it is worth trying again."""


class NoBeats(InputError):
    """A signal in which no heartbeat was found. An ECG like that may still show ventricular fibrillation."""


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


DISK_FULL = "The disk is full, so this could not be done; free some space on it and try again."
OUT_OF_MEMORY = "There is not enough memory for this; try a shorter stretch, or give PulseCase more memory."
_NO_SPACE = {errno.ENOSPC, errno.EFBIG, getattr(errno, "EDQUOT", errno.ENOSPC)}
# SQLite's names and PostgreSQL's numbers.
_DATABASE_FULL = ("SQLITE_FULL", "SQLITE_IOERR_SHMSIZE", "53100")
_DATABASE_OUT_OF_MEMORY = ("SQLITE_NOMEM", "53200")


def shortage(error: BaseException | None) -> str:
    """The sentence for a full disk or memory, if that is what lies behind `error`, and otherwise ""."""
    while error is not None:
        database_code = getattr(error, "sqlite_errorname", None) or getattr(error, "sqlstate", None)
        if isinstance(error, MemoryError) or database_code in _DATABASE_OUT_OF_MEMORY:
            return OUT_OF_MEMORY
        if getattr(error, "errno", None) in _NO_SPACE or database_code in _DATABASE_FULL:
            return DISK_FULL
        if isinstance(error, FileNotFoundError) and "No usable temporary directory" in str(error):
            return DISK_FULL  # how `tempfile` reports that its trial write failed everywhere
        error = error.__cause__ or error.__context__
    return ""


def raise_if_short(error: BaseException) -> None:
    """Raise `NoRoom` if the disk or the memory lies behind the error. Call it before blaming the input."""
    if sentence := shortage(error):
        raise NoRoom(sentence) from error
