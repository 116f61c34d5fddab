"""Cases and reasoning. `analyse` takes a recording to its differentials in one call."""

from typing import TYPE_CHECKING, Any

import signals  # noqa: F401  (keeps the released import paths alive)

VERSION = "0.3.0"

if TYPE_CHECKING:
    from cbr.pipeline.notebook import analyse as analyse
else:

    def __getattr__(name: str) -> Any:
        if name != "analyse":
            raise AttributeError(f"module 'cbr' has no attribute {name!r}")
        from cbr.pipeline.notebook import analyse  # on demand, since every command imports this package

        return analyse
