"""One module per format, with `recognises` and `read`. A new format is a module and its name here."""

from importlib import import_module
from types import ModuleType

from signals import _lab_files
from signals.errors import AmbiguousInput, InputError
from signals.readers import unread
from signals.readers.draft import Draft
from signals.readers.options import ReadOptions
from signals.readers.sources import Source
from signals.readers.table.text import Text

_TRIED_BYTES = 2**18

# These are given a `Source`, because they are binary or have files beside them.
FILE_FORMATS = ("edf", "excel", "ishne", "wav", "fit", "xdf", "wfdb", "matlab", "bids", "biopac", "xml_lists")
# These are given a `Text`, so they may be pasted too. The last takes whatever is left.
TEXT_FORMATS = (
    "json_lists",
    "polar_hrm",
    "opensignals",
    "labchart",
    "biopac_text",
    "empatica",
    "empatica_wave",
    "apple_watch",
    "finapres",
    "hrv_logger",
    "polar_sensor_logger",
    "plain",
)


def read_file(source: Source, options: ReadOptions) -> Draft:
    unread.refuse_known(source)
    module = _recognising(FILE_FORMATS, source)
    draft = module.read(source, options) if module else read_text(source.text, options)
    draft.synthetic = draft.synthetic or _has_a_recipe(source)
    if draft.synthetic:
        draft.warnings.append(
            "This signal is synthetic: the lab's generator made it, and no person was recorded."
        )
    return draft


def _has_a_recipe(source: Source) -> bool:
    try:
        recipe = source.companion(source.name.stem + _lab_files.RECIPE)
    except (InputError, OSError):  # The name is one that no file beside it can have.
        return False
    return recipe is not None and _lab_files.RECIPE_FORMAT.encode() in recipe.start


def read_text(text: Text, options: ReadOptions) -> Draft:
    module = _recognising(TEXT_FORMATS, text)
    assert module is not None
    return module.read(text, options)


def can_read(source: Source, options: ReadOptions) -> bool:
    """Whether a file among several is worth offering. A text is judged by its beginning."""
    try:
        unread.refuse_known(source)
        if unread.is_xml(source):
            read_file(source, options)
        elif _recognising(FILE_FORMATS, source) is None:
            start = next(source.text.pieces(), "")
            is_long_json = source.path.stat().st_size > _TRIED_BYTES and start.lstrip()[:1] in "[{"
            if not is_long_json:
                read_text(Text.from_paste(next(source.text.blocks(), "")), options)
    except AmbiguousInput:
        return True
    except InputError:
        return False
    return True


def _recognising(names: tuple[str, ...], content: Source | Text) -> ModuleType | None:
    modules = (import_module(f"{__name__}.{name}") for name in names)
    return next((module for module in modules if module.recognises(content)), None)
