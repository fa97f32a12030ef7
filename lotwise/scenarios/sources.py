"""What every builder of trees asks of the model that it starts from."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from lotwise.distributions.base import DemandModel, Floats, Law
from lotwise.distributions.piecewise import Constant
from lotwise.estimation.arguments import whole_number
from lotwise.estimation.diagnostics import persists
from lotwise.estimation.fitted import FittedModel
from lotwise.tables.limits import MAX_SCENARIOS

NO_PERSISTENCE = (
    "the history shows no persistence, so scenarios take noise for a lasting level and "
    "understate the stock needed: use one scenario"
)


def scenario_count(n: Any) -> int:
    return whole_number("The number of scenarios", n, most=MAX_SCENARIOS)


def period_law(source: DemandModel) -> Law:
    """One period's demand while the plan stands. Unlike ``source.law``, it follows a forecast."""
    return source.over(Constant(1))


def source_notes(source: DemandModel, n: int) -> tuple[str, ...]:
    """The model's notes, and a warning if its history gives no ground for ``n`` scenarios."""
    if n == 1 or source.sd == 0 or not isinstance(source, FittedModel):
        return source.notes
    if len(source.history) == 0 or persists(source.history):
        return source.notes
    return (*source.notes, NO_PERSISTENCE)


def numbered(
    prefix: str, probabilities: Floats, demands: Sequence[DemandModel]
) -> dict[str, tuple[float, DemandModel]]:
    """Scenarios under names that sort in their order."""
    digits = len(str(len(demands)))
    entries = zip(probabilities.tolist(), demands, strict=True)
    return {f"{prefix}{k:0{digits}}": entry for k, entry in enumerate(entries, 1)}
