import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from tests.released import surface

RELEASED = [
    line
    for file in (Path(__file__).parent / "released").glob("*.txt")
    for line in file.read_text("utf-8").splitlines()
]


def accepts(now, before):
    """Whether every call that suited the parameters `before` suits those of `now`."""

    def positional(listed):
        named = []
        for one in listed:
            if one.startswith("*"):
                break
            named.append(one.rstrip("="))
        return named

    return (
        positional(now)[: len(positional(before))] == positional(before)
        and all(one in now or f"{one}=" in now for one in before if one != "*")
        and all(one in before for one in now if not one.endswith("=") and not one.startswith("*"))
    )


def fault(entry):
    path, bracket, before = entry.partition("(")
    module, name = path.split(":")
    owner = import_module(module)
    *classes, last = name.split(".")
    for one in classes:
        owner = getattr(owner, one, None)
    if last and not surface.has_member(owner, last):
        return "is gone"
    if bracket and not accepts(
        now := surface.parameters(getattr(owner, last)), [*filter(None, before[:-1].split(","))]
    ):
        return f"now takes {now}"
    return None


@pytest.mark.parametrize(
    ("now", "compatible"),
    [
        ("a b= c=", True),
        ("a= b= * c=", True),
        ("b= a=", False),
        ("a b", False),
        ("a b= * c", False),
        ("a * b=", False),
    ],
)
def test_a_signature_may_only_grow(now, compatible):
    assert accepts(now.split(), ["a", "b="]) is compatible


def test_every_released_name_takes_its_released_arguments():
    entries = [line.removeprefix("name ") for line in RELEASED if line.startswith("name ")]
    assert len(entries) > 2000
    assert [f"{entry} {found}" for entry in entries if (found := fault(entry))] == []


def test_every_released_flag_route_job_and_model_is_there():
    assert {line for line in RELEASED if not line.startswith("name ")} - set(surface.entry_points()) == set()


def test_a_former_path_gives_the_present_module_itself():
    from cbr.services.pressure import indices

    from cbr.services import access
    from cbr.services.base import access as present

    assert access is present
    assert indices.__name__ == "cbr.services.analysis.pressure.indices"
    with pytest.raises(ImportError):
        import_module("cbr.services.pressure.nothing")


def test_a_former_path_works_as_a_program_s_first_import():
    program = "import signals.segment.ecg_beats as e; from signals.segment.heart import EXCLUDED; e.cut_beats"
    subprocess.run([sys.executable, "-c", program], check=True)
