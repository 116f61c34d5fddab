"""What is usual in healthy people of an age and sex."""

import math
from dataclasses import dataclass
from statistics import NormalDist

from signals.errors import InputError

SEXES = ("female", "male")
RMSSD_AGES = (18, 90)
EI_AGES = (20, 75)

# By five years from 20 to 24, as tabulated in World Journal of Diabetes 6:80, table 1.
_LOWEST_EI_RATIOS = (1.17, 1.15, 1.13, 1.12, 1.10, 1.08, 1.07, 1.06, 1.04, 1.03, 1.02)
OLDEST_YEARS = 120


@dataclass(frozen=True)
class Person:
    """The age and the sex by which a person is compared.

    Both are optional. Raises `InputError` for an age outside 0 to 120 years, or a sex not in `SEXES`.
    """

    age_years: float | None = None
    sex: str | None = None

    def __post_init__(self) -> None:
        if self.age_years is not None and not 0 <= self.age_years <= OLDEST_YEARS:
            raise InputError(f"An age of {self.age_years:g} is impossible; give 0 to {OLDEST_YEARS} years.")
        if self.sex is not None and self.sex not in SEXES:
            raise InputError(f"There is no reference for the sex {self.sex!r}; give female, male or none.")


@dataclass(frozen=True)
class RmssdReference:
    """The logarithm of RMSSD in ms, as a normal distribution whose mean is a parabola in the logarithm of age."""

    at_30: float
    slope: float
    curvature: float
    female: float
    spread: float

    @staticmethod
    def terms(person: Person) -> tuple[float, float, float, float]:
        assert person.age_years is not None
        age = math.log(person.age_years / 30)
        return 1.0, age, age**2, {"female": 1.0, "male": -1.0, None: 0.0}[person.sex]

    def _distribution(self, person: Person) -> NormalDist:
        weights = (self.at_30, self.slope, self.curvature, self.female)
        return NormalDist(
            sum(w * term for w, term in zip(weights, self.terms(person), strict=True)), self.spread
        )

    def centile(self, rmssd_ms: float, person: Person) -> float:
        """The percentage of healthy people of this age and sex whose resting RMSSD is lower."""
        return 100 * self._distribution(person).cdf(math.log(max(rmssd_ms, 1e-3)))

    def rmssd_ms(self, centile: float, person: Person) -> float:
        return math.exp(self._distribution(person).inv_cdf(centile / 100))


# Printed by `python -m benchmarks.summary.reference`, from five minutes at rest of healthy adults: Autonomic
# Aging (Schumann and Bär, 2021; PhysioNet), with the intervals that Paunović et al. (2025) extracted.
RESTING_RMSSD = RmssdReference(at_30=3.6692, slope=-0.6788, curvature=-0.233, female=0.0315, spread=0.6604)


def lowest_ei_ratio(age_years: float) -> float | None:
    """The lowest normal E:I ratio in deep breathing at six a minute, or None outside `EI_AGES`."""
    if not EI_AGES[0] <= age_years < EI_AGES[1] + 1:
        return None
    return _LOWEST_EI_RATIOS[min(int(age_years - EI_AGES[0]) // 5, len(_LOWEST_EI_RATIOS) - 1)]


@dataclass(frozen=True)
class EwingLimits:
    """Ewing's limits for one figure.

    A figure is normal from `normal` up, abnormal from `abnormal` down, and borderline between, at any age.
    """

    normal: float
    abnormal: float
    decimals: int = 2

    def verdict(self, value: float) -> str:
        shown = round(value, self.decimals)
        return NORMAL if shown >= self.normal else ABNORMAL if shown <= self.abnormal else BORDERLINE

    def __str__(self) -> str:
        return (
            f"normal from {self.normal:.{self.decimals}f}, abnormal up to {self.abnormal:.{self.decimals}f}"
        )


NORMAL, BORDERLINE, ABNORMAL = "normal", "borderline", "abnormal"
# As tabulated in World Journal of Diabetes 9:1, table 5.
EWING_SWING_BPM = EwingLimits(15, 10, decimals=0)
EWING_30_15 = EwingLimits(1.04, 1.0)
EWING_VALSALVA = EwingLimits(1.21, 1.1)
# Falls of the systolic and the diastolic pressure (Freeman et al., Autonomic Neuroscience, 2011).
LASTING_FALL_MMHG = (20, 10)
INITIAL_FALL_MMHG = (40, 20)


def postural_rise_bpm(age_years: float | None) -> int | None:
    """The lasting rise on standing that is postural tachycardia: an adult's without an age, and None under 12."""
    if age_years is None or age_years >= 20:
        return 30
    return 40 if age_years >= 12 else None
