"""The first and a later answer of a new installation on one core: the summary of an 8-minute recording."""

import numpy as np

from benchmarks.common import DATA
from benchmarks.speed.installations import Installation, compare, parser, side_by_side

RECORDING = DATA / "capnobase" / "0009.edf"

if __name__ == "__main__":
    flags = parser(__doc__)
    flags.add_argument("--repeats", type=int, default=3, help="of the later answers; the quickest counts")
    flags.add_argument("--diagnose", action="store_true", help="time diagnose in place of summarise")
    given = flags.parse_args()
    command = Installation.diagnose if given.diagnose else Installation.summarise
    with side_by_side(given.release) as (*both, folder):
        np.savetxt(breath := folder / "breath.txt", 70 - 5 * np.cos(np.arange(12) * np.pi / 6), "%.1f")
        for name, path in [("breath", breath)] * given.diagnose + [("recording", RECORDING)]:
            compare(f"First {name}", *(command(one, path) for one in both), at_most=1)
            later = [[command(one, path) for one in both] for _ in range(given.repeats)]
            compare(f"Later {name}", *map(min, zip(*later, strict=True)), at_most=1)
