"""A scenario tree: the futures that may follow the choice of Q."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import pandas as pd

from lotwise.distributions.base import DemandModel, Law, probability_vector
from lotwise.distributions.mixture import Mixture
from lotwise.distributions.piecewise import Discrete
from lotwise.distributions.scipy_law import as_demand_model
from lotwise.errors import InputError
from lotwise.scenarios.accuracy import TreeError, error_of
from lotwise.scenarios.sources import period_law
from lotwise.tables.limits import MAX_SCENARIOS


class Scenarios:
    """Named futures, each with a probability and a model of demand a period.

    Parameters
    ----------
    scenarios : mapping of name to (probability, demand)
    shared : bool
        Whether a name means the same future in every product that uses it. A tree cut from one
        product's law is not shared: it is independent of all other trees, whatever its names.
    source : demand model, optional
        The model that the tree stands for.
    notes : tuple of str
        What a reader of the plan should know about the tree.

    Examples
    --------
    >>> Scenarios({"slow": (0.25, 60), "fast": (0.75, 100)}).mean
    90.0
    """

    def __init__(
        self,
        scenarios: Mapping[Any, tuple[float, Any]],
        *,
        shared: bool = True,
        source: DemandModel | None = None,
        notes: tuple[str, ...] = (),
    ) -> None:
        if not isinstance(scenarios, Mapping) or not all(
            isinstance(entry, tuple | list) and len(entry) == 2 for entry in scenarios.values()
        ):
            raise InputError(
                "Scenarios takes a mapping of name to (probability, demand), such as "
                '{"slow": (0.25, 60), "fast": (0.75, 100)}.'
            )
        if len(scenarios) > MAX_SCENARIOS:
            raise InputError(
                f"A tree can have at most {MAX_SCENARIOS:,} scenarios; got {len(scenarios):,}."
            )
        self.names = tuple(scenarios)
        shares = [entry[0] for entry in scenarios.values()]
        self.probabilities = probability_vector("Scenarios", shares, len(shares))
        self.demands = tuple(as_demand_model(entry[1]) for entry in scenarios.values())
        self.shared, self.source, self.notes = shared, source, notes

    def __len__(self) -> int:
        return len(self.names)

    def __repr__(self) -> str:
        return f"Scenarios({len(self)} scenarios, mean={self.mean:g}, sd={self.sd:g})"

    @property
    def name(self) -> str:
        """A short name for tables."""
        families = {demand.name for demand in ([self.source] if self.source else self.demands)}
        return f"{families.pop() if len(families) == 1 else 'mixed'} × {len(self)}"

    @property
    def mean(self) -> float:
        """Mean demand a period, over all scenarios."""
        return float(self.probabilities @ [demand.mean for demand in self.demands])

    @property
    def sd(self) -> float:
        """The sd of a period's demand before the scenario is known."""
        mean = self.mean
        squares = [demand.sd**2 + (demand.mean - mean) ** 2 for demand in self.demands]
        return math.sqrt(self.probabilities @ squares)

    @cached_property
    def law(self) -> Law:
        """The law of a period's demand before the scenario is known."""
        return Mixture(self.demands, self.probabilities)

    @cached_property
    def error(self) -> TreeError | None:
        """How far the scenarios, mixed together, are from ``source``; None without one."""
        return None if self.source is None else error_of(self.law, period_law(self.source))

    @cached_property
    def level_error(self) -> TreeError | None:
        """The same for the scenarios' means alone. It falls as scenarios are added.

        Minus its ``variance`` is the distortion: the variance left within scenarios.
        """
        if self.source is None:
            return None
        means = [demand.mean for demand in self.demands]
        levels = Discrete(values=means, probabilities=self.probabilities)
        return error_of(levels, period_law(self.source))

    def to_frame(self) -> pd.DataFrame:
        """One row a scenario: its probability, and the mean and sd of a period's demand."""
        columns = {
            "probability": self.probabilities,
            "mean": [demand.mean for demand in self.demands],
            "sd": [demand.sd for demand in self.demands],
        }
        index = pd.Index(self.names, name="scenario", tupleize_cols=False)
        return pd.DataFrame(columns, index=index)
