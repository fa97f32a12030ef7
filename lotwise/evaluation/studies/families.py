"""Seeded families of made-up problems, for comparing solvers."""

from __future__ import annotations

import itertools
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from lotwise.distributions import Gamma, Law, Lognormal, Mixture, Normal, Triangular
from lotwise.errors import InputError
from lotwise.estimation.arguments import one_of, whole_number
from lotwise.evaluation.studies.arguments import as_seed, one_or_more
from lotwise.models.item import Item
from lotwise.models.problem import Problem, with_budget
from lotwise.scenarios.tree import Scenarios
from lotwise.solvers.solve import solve
from lotwise.tables.limits import MAX_CELLS, MAX_SCENARIOS

_WEEKS_A_YEAR = 52


def _triangular(*, mean: float, sd: float) -> Law:
    # Triangular(0, 1, 4) has mean 5/3 and variance 13/18.
    unit = sd / (13 / 18) ** 0.5
    low = mean - 5 / 3 * unit
    return Triangular(low=low, mode=low + unit, high=low + 4 * unit)


def _two_peaks(*, mean: float, sd: float) -> Law:
    # One week in ten is a rush. The distance between the peaks makes 81% of the variance.
    within = sd * 0.19**0.5
    peaks = [Gamma(mean=mean - 0.3 * sd, sd=within), Gamma(mean=mean + 2.7 * sd, sd=within)]
    return Mixture(peaks, [0.9, 0.1])


_LAWS: dict[str, Callable[..., Law]] = {
    "gamma": Gamma,
    "normal": Normal,
    "lognormal": Lognormal,
    "triangular": _triangular,
    "two_peaks": _two_peaks,
}


@dataclass(frozen=True, kw_only=True)
class ProblemFamily:
    """Made-up weekly problems of one kind, one for each seed.

    Mean demand is log-uniform from 10 to 1,000 a week, and unit cost from 1 to 100. Each product
    has its own equally likely scenarios, whose levels are lognormal about that mean. Families
    that differ in one setting draw the same products from the same seed.

    Parameters
    ----------
    products, scenarios : int
    tightness : float
        The share of the best plan's spend that the budget takes away; 0 means no budget.
    law : {"gamma", "normal", "lognormal", "triangular", "two_peaks"}
        Of a week's demand within a scenario, whose sd is 15% to 50% of its mean.
    packs : bool
        Lots come in packs of 5% to 30% of the economic order quantity.

    Examples
    --------
    >>> problem = ProblemFamily(products=5, scenarios=3, tightness=0.4).draw(seed=1)
    >>> len(problem.items), solve(problem).shadow_price > 0
    (5, True)
    """

    products: int = 30
    scenarios: int = 12
    tightness: float = 0.4
    law: str = "gamma"
    packs: bool = False

    def __post_init__(self) -> None:
        scenarios = whole_number("scenarios", self.scenarios, most=MAX_SCENARIOS)
        products = whole_number("products", self.products, most=MAX_CELLS // scenarios)
        object.__setattr__(self, "scenarios", scenarios)
        object.__setattr__(self, "products", products)
        one_of("law", self.law, tuple(_LAWS))
        if not (isinstance(self.tightness, numbers.Real) and 0 <= self.tightness < 1):
            raise InputError(
                f"tightness must be at least 0 and below 1, such as 0.4; got {self.tightness!r}."
            )

    @property
    def name(self) -> str:
        """Products × scenarios, the law and the tightness."""
        packs = ", packs" if self.packs else ""
        return f"{self.products} × {self.scenarios} {self.law}, tightness {self.tightness:g}{packs}"

    def draw(self, seed: int = 0) -> Problem:
        """The family's problem for ``seed``. It always has a feasible plan."""
        seed = as_seed(seed)
        items = [self._item(position, seed) for position in range(self.products)]
        problem = Problem(items, periods_per_year=_WEEKS_A_YEAR)
        if self.tightness == 0:
            return problem
        arrays = problem.arrays
        spend = arrays.unit_cost @ solve(problem, "bisection").verdict.order_quantity
        budget = max((1 - self.tightness) * spend, arrays.unit_cost @ arrays.lowest)
        return with_budget(problem, float(np.ceil(budget)))

    def _item(self, position: int, seed: int) -> Item:
        rng = np.random.default_rng([seed, position])
        mean, price = 10 ** rng.uniform((1, 0), (3, 2))
        variation, uncertainty, pack_share = rng.uniform((0.15, 0.1, 0.05), (0.5, 0.5, 0.3))
        holding_cost, shortage_cost = price * rng.uniform((0.15, 0.5), (0.35, 3))
        order_cost, lead_time = rng.uniform(20, 200), int(rng.integers(1, 5))
        levels = np.sort(rng.lognormal(0, uncertainty, self.scenarios))
        laws = [
            _LAWS[self.law](mean=level, sd=variation * level)
            for level in (mean * levels / levels.mean()).tolist()
        ]
        tree = {f"s{k}": (1 / len(laws), law) for k, law in enumerate(laws, 1)}
        economic = np.sqrt(2 * order_cost * mean * _WEEKS_A_YEAR / holding_cost)
        return Item(
            f"product {position + 1}",
            Scenarios(tree, shared=False) if len(laws) > 1 else laws[0],
            lead_time,
            holding_cost=holding_cost,
            order_cost=order_cost,
            shortage_cost=shortage_cost,
            unit_cost=price,
            pack_size=np.ceil(pack_share * economic) if self.packs else None,
        )


def problem_families(**settings: Any) -> list[ProblemFamily]:
    """A `ProblemFamily` for each combination of its settings, each one value or a list.

    Examples
    --------
    >>> [family.name for family in problem_families(products=[3, 30], law="normal")]
    ['3 × 12 normal, tightness 0.4', '30 × 12 normal, tightness 0.4']
    """
    known = ProblemFamily.__dataclass_fields__
    if unknown := [name for name in settings if name not in known]:
        raise InputError(f"A family has no {', '.join(unknown)}; it takes {', '.join(known)}.")
    choices = [one_or_more(name, values) for name, values in settings.items()]
    return [
        ProblemFamily(**dict(zip(settings, chosen, strict=True)))
        for chosen in itertools.product(*choices)
    ]
