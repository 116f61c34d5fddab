"""Refusing a setting that is out of range."""

from signals.errors import InputError


def require_between(what: str, value: float, lowest: float, highest: float) -> None:
    """`what` starts the error's sentence. NaN is refused too."""
    if not lowest <= value <= highest:
        raise InputError(f"{what} is {value:.10g}; choose a value from {lowest:.10g} to {highest:.10g}.")
