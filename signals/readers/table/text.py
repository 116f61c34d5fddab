"""Bytes to lines of text, whatever the encoding and the line ends, without holding a large file in memory."""

import codecs
import io
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import TextIO

from signals.errors import InputError
from signals.readers import limits

_SNIFFED_BYTES = 2**20
_BLOCK_CHARACTERS = 2**18
_HEAD_LINES = 300
# The UTF-32 marks come first, because one begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950"]
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")
_GROUPING_SPACE = re.compile(r"(?<=\b[1-9])[\u00a0\u202f](?=\d{3}\b)")
_PLAIN_FORMS = {
    "\ufeff": "",
    "\u200b": "",
    "\x1a": "",
    "\0": "",
    "\u00a0": " ",
    "\u202f": " ",
    "\u2009": " ",
    "\u2212": "-",
    "\u2028": "\n",
    "\u2029": "\n",
    "\x85": "\n",
    "\x0b": "\n",
    "\x0c": "\n",
}
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．，－；（）［］", "0123456789.,-;()[]")
_CODE_FENCE = re.compile(r"^```\w*$", re.MULTILINE)


@dataclass(frozen=True)
class Text:
    """The text of a file or a paste, read a piece at a time.

    `guessed_encoding` is the code page assumed for a file that is not Unicode.
    """

    open: Callable[[], TextIO]
    pasted: bool = False
    guessed_encoding: str | None = None
    blanked_lines: int = 0

    @classmethod
    def from_file(cls, path: Path, encoding: str | None = None) -> "Text":
        with path.open("rb") as file:
            start = file.read(_SNIFFED_BYTES)
        stated = next((name for mark, name in _MARKS if start.startswith(mark)), encoding) or _unicode(start)
        chosen = stated or _code_page(start)
        sample = start[:8192].decode(chosen, errors="replace").rstrip("\0")
        if not sample or len(_CONTROL.findall(sample)) > 0.01 * len(sample):
            raise InputError(
                "The file is neither text nor a format that PulseCase reads; export it as EDF or CSV, "
                "or add its .hea header if it is part of a WFDB record."
            )
        return cls(lambda: path.open(encoding=chosen, errors="replace"), False, None if stated else chosen)

    @classmethod
    def from_paste(cls, text: str) -> "Text":
        if not text.strip():
            raise InputError("The text is empty; paste heart rates or RR intervals.")
        limits.check_file_size(len(text))
        return cls(lambda: io.StringIO(text, newline=None), pasted=True)

    def blocks(self) -> Iterator[str]:
        """The text in pieces that end with a line."""
        with self._reading() as file:
            blanks = "\n" * self.blanked_lines
            while block := file.read(_BLOCK_CHARACTERS):
                rest = file.readline(limits.MAX_LINE_CHARACTERS)
                if len(rest) == limits.MAX_LINE_CHARACTERS:
                    raise InputError(
                        f"A line is too long, over the limit of {limits.MAX_LINE_CHARACTERS:,} characters; "
                        "write one sample a line."
                    )
                block = _plain(block + rest)
                yield blanks + block.split("\n", len(blanks))[-1]
                blanks = ""

    def pieces(self) -> Iterator[str]:
        """The text in pieces that may end anywhere, for a format in which a line may be of any length."""
        with self._reading() as file:
            while piece := file.read(_BLOCK_CHARACTERS):
                yield _plain(piece)

    @contextmanager
    def _reading(self) -> Iterator[TextIO]:
        try:
            with self.open() as file:
                yield file
        except UnicodeError:
            raise InputError("The text is not in the encoding given; correct --encoding.") from None

    def without_first(self, lines: int) -> "Text":
        """The same text with its first lines blank, so that the others keep their numbers."""
        return replace(self, blanked_lines=lines)

    def lines(self) -> Iterator[str]:
        return chain.from_iterable(map(io.StringIO, self.blocks()))

    @cached_property
    def head(self) -> list[str]:
        """The first lines, without their ends."""
        return next(self.blocks(), "").split("\n", _HEAD_LINES)[:_HEAD_LINES]


def _plain(block: str) -> str:
    if not block.isascii():
        block = _GROUPING_SPACE.sub("", block).translate(_FULL_WIDTH)
    if "```" in block:
        block = _CODE_FENCE.sub("", block)
    for character, plain in _PLAIN_FORMS.items():
        if character in block:
            block = block.replace(character, plain)
    return block


def _unicode(start: bytes) -> str | None:
    even_zeros, odd_zeros = start[:4096:2].count(0), start[1:4096:2].count(0)
    if max(even_zeros, odd_zeros) > 0.3 * len(start[:4096]) > 10 * min(even_zeros, odd_zeros):
        return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(start, final=len(start) < _SNIFFED_BYTES)
    # A stray byte among well-formed letters does not make a code page of the whole file.
    faults, beyond_ascii = text.count("\ufffd"), len(text) - len(text.encode("ascii", "ignore"))
    return "utf-8" if 5 * faults <= beyond_ascii else None


def _code_page(start: bytes) -> str:
    """The likeliest code page, which is Western unless whole words lie outside ASCII.

    A lone µ or é gives a detector nothing to go on.
    """
    words = re.findall(rb"[\x80-\xff]{3,}", start[:65536])
    if not words or b"\0" in start:
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(b" ".join(words[:500]), cp_isolation=_OTHER_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
