"""The first answer of a new installation, a later single breath and an 8-minute recording, on one core."""

import numpy as np

from benchmarks.common import DATA
from benchmarks.speed.installations import compare, parser, side_by_side

RECORDING = DATA / "capnobase" / "0009.edf"

if __name__ == "__main__":
    flags = parser(__doc__)
    flags.add_argument("--repeats", type=int, default=3, help="of the later answers; the quickest counts")
    given = flags.parse_args()
    with side_by_side(given.release) as (*both, folder):
        np.savetxt(breath := folder / "breath.txt", 70 - 5 * np.cos(np.arange(12) * np.pi / 6), "%.1f")
        for name, path in (("breath", breath), ("recording", RECORDING)):
            compare(f"First {name}", *(one.diagnose(path) for one in both))
            later = [[one.diagnose(path) for one in both] for _ in range(given.repeats)]
            compare(f"Later {name}", *map(min, zip(*later, strict=True)))
