"""Sitting against standing in one real recording, and its baroreflex."""

from benchmarks.common import DATA, report
from signals import pressure
from signals.readers import read

SITTING, STANDING = pressure.Stretch("sitting", 200, 320), pressure.Stretch("standing", 380, 510)
STANDS_AT_S = 323.6


def main() -> None:
    series = pressure.measure(read(DATA / "cves" / "sit-stand.edf")).series
    sitting, standing = pressure.compare(series, [SITTING, STANDING])
    for name, bound in {"interval_ms": "at_most", "lambda1": "at_least", "invs1": "at_most"}.items():
        before, after = sitting.medians[name], standing.medians[name]
        report(f"{name}: {before:.4g} to {after:.4g}, a ratio of", after / before, **{bound: 1})
    rising = pressure.baroreflex(series, STANDS_AT_S)
    assert rising is not None
    print("R² (with the pulse's own interval controlled): sitting; the 60 beats from standing up; standing")
    for name, found in rising.regressions.items():
        steady = [(one.reflex[f"{name}_r2"], one.reflex[f"{name}_partial_r2"]) for one in (sitting, standing)]
        cells = [steady[0], (found.r2, found.partial_r2), steady[1]]
        print(f"  {name:<20}", *(f"{plain:.2f} ({controlled:.2f})" for plain, controlled in cells), sep="  ")


if __name__ == "__main__":
    main()
