"""The bounded values that the API's schemas are made of."""

from collections.abc import Callable
from typing import Annotated, Any, TypeVar

from django.db.models import Model, QuerySet
from ninja import Schema
from pydantic import ConfigDict, Field

from cbr.models.cases import NAME_LENGTH

MOST_SAMPLES = 10_000

Id = Annotated[int, Field(ge=0, le=2**31 - 1)]
Name = Annotated[str, Field(min_length=1, max_length=NAME_LENGTH, pattern=r"^[^\x00-\x1f]*$")]
Number = Annotated[float, Field(ge=-1e12, le=1e12, allow_inf_nan=False)]
Positive = Annotated[float, Field(ge=1e-3, le=1e6)]
Samples = Annotated[list[Number], Field(min_length=1, max_length=MOST_SAMPLES)]

Row = TypeVar("Row", bound=Model)


class Request(Schema):
    """A misspelt setting is refused rather than ignored."""

    model_config = ConfigDict(extra="forbid")


class Paging(Schema):
    after: Id = Field(0, description="The `next` of the page before")
    limit: int = Field(100, ge=1, le=1000)

    def of(self, rows: QuerySet[Row], show: Callable[[Row], Any], key: str = "pk") -> dict[str, Any]:
        """Paging by key stays right while rows are added, and is as quick on the last page as on the first."""
        found = list(rows.filter(**{f"{key}__gt": self.after}).order_by(key)[: self.limit + 1])
        page = found[: self.limit]
        return {
            "items": [show(row) for row in page],
            "next": getattr(page[-1], key) if found != page else None,
        }
