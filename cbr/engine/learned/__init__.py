"""The default method: a weighted vote of stored cases, under a similarity fitted to the library."""

from cbr.engine.learned.fitting import fit
from cbr.engine.learned.reasoner import Learned

__all__ = ["Learned", "fit"]
