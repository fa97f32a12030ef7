"""From a policy's name and what the user knows to a policy for each retailer."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from lotwise.distributions import Constant
from lotwise.distributions.base import Floats, Indices, Law, finite_number
from lotwise.errors import InputError
from lotwise.models.season.dynamic import Dynamic
from lotwise.models.season.forecast import LEAST_SEASONS, SeasonForecast, regress
from lotwise.models.season.heuristic import ManyShipments, first_shipment, prefers_one_shipment
from lotwise.models.season.inputs import by_name, read_past
from lotwise.models.season.newsvendor import newsvendor_quantity, season_law
from lotwise.models.season.policy import OneShipment, Policy
from lotwise.models.season.terms import Season
from lotwise.models.season.triangle import fit_triangle
from lotwise.tables.wording import count

POLICIES = ("rule", "single", "heuristic", "multiple", "dynamic")
_LEAST_TO_LEARN, _FEW_SEASONS = 3, 10
# Beyond this many retailers, groups of them are left out in place of single ones.
_MOST_FOLDS = 40


@dataclass(frozen=True)
class Group:
    """The retailers, by position, that follow one policy."""

    retailers: Indices
    policy: Policy


@dataclass(frozen=True, eq=False)
class Lessons:
    """What some past seasons teach. Each part is fitted when first needed."""

    past: Floats | None
    source: str

    def seasons(self, purpose: str, least: int, otherwise: str = "") -> Floats:
        held = 0 if self.past is None else self.past.shape[1]
        if self.past is None or held < least:
            raise InputError(
                f"{purpose} needs at least {count(least, 'past season')}; got {held} "
                f"{self.source}. Give past with that many columns{otherwise}."
            )
        return self.past

    @cached_property
    def triangle(self) -> Law:
        past = self.seasons(
            "Fitting the season's demand", _LEAST_TO_LEARN, ", or give its law as demand"
        )
        return fit_triangle(past.sum(axis=0))

    @cached_property
    def forecast(self) -> SeasonForecast:
        return regress(self.seasons("The forecast", LEAST_SEASONS, ", or give a forecast table"))


class Knowledge:
    """What is known before the season, checked once and good for any policy and prices.

    ``replayed`` holds the sales of a finished season. They are learnt from only if there is no
    ``past``, and never for the retailer that made them.
    """

    def __init__(
        self,
        season: Season,
        retailers: Sequence[Any],
        *,
        replayed: Floats | None,
        past: Any,
        demand: Any,
        forecast: Any,
        threshold: float,
        markup: float,
        expected_sales: float | None,
    ) -> None:
        if not isinstance(season, Season):
            raise InputError(f"season must be a lw.Season; got {type(season).__name__}.")
        self.notes: list[str] = []
        self._threshold = finite_number("Heuristic", "threshold", threshold, least=0)
        self._markup = finite_number("Rule", "markup", markup, least=0)
        self._expected = expected_sales
        if expected_sales is not None:
            self._expected = finite_number("Rule", "expected_sales", expected_sales, least=0)
        if forecast is not None and not isinstance(forecast, SeasonForecast):
            forecast = SeasonForecast(forecast)
        self._forecast: SeasonForecast | None = forecast
        self._laws = _laws(demand, retailers)
        self._past = None if past is None else read_past(past, season.periods, self.notes)
        self._replayed = replayed
        self.periods = self._agreed_length(season)

        everyone = np.arange(len(retailers))
        if self._past is None and replayed is not None:
            folds = [everyone[start::_MOST_FOLDS] for start in everyone[:_MOST_FOLDS]]
            self._folds = [
                (fold, Lessons(np.delete(replayed, fold, axis=1), "other retailers"))
                for fold in folds
            ]
        else:
            self._folds = [(everyone, Lessons(self._past, "in past"))]

    def groups(self, season: Season, policy: str) -> list[Group]:
        """The named policy for every retailer."""
        if not isinstance(policy, str):
            raise InputError(
                "policy must be a name, such as 'dynamic'. Give past seasons as past=."
            )
        if policy not in POLICIES:
            raise InputError(f"Unknown policy {policy!r}; choose from {', '.join(POLICIES)}.")
        groups = []
        everyone = [(np.arange(len(self._laws)), Lessons(None, ""))]
        for fold, lessons in self._folds if self._learns(policy) else everyone:
            sharing: dict[int, list[int]] = {}
            for retailer in fold:
                sharing.setdefault(id(self._laws[retailer]), []).append(retailer)
            groups += [
                Group(np.array(alike), self._policy(season, policy, lessons, self._laws[alike[0]]))
                for alike in sharing.values()
            ]
        return groups

    def opening_quantities(self, season: Season) -> dict[str, float]:
        """The paper's Q*, Q₀ and their ratio (0 if Q* is), as means over the retailers."""
        laws = [self._laws[at] or lessons.triangle for fold, lessons in self._folds for at in fold]
        single = float(np.mean([newsvendor_quantity(season, law) for law in laws]))
        first = float(np.mean([first_shipment(season, law) for law in laws]))
        ratio = first / single if single else 0.0
        return {"single_quantity": single, "first_shipment": first, "ratio": ratio}

    def notes_on(self, policy: str) -> list[str]:
        """How the named policy was learnt, where the reader should know."""
        past = self._folds[0][1].past
        if past is None or policy == "rule" or not self._learns(policy):
            return self.notes
        notes = list(self.notes)
        if self._past is None:
            notes.append("With no past given, each retailer was planned from the others' sales.")
        if past.shape[1] < _FEW_SEASONS:
            notes.append(f"Learnt from only {count(past.shape[1], 'season')}; expect a rough plan.")
        return notes

    def _learns(self, policy: str) -> bool:
        """Whether the policy needs more than the laws and the forecast that were given."""
        if policy == "dynamic" or self._laws[0] is None:
            return True
        return policy in ("heuristic", "multiple") and self._forecast is None

    def _policy(self, season: Season, name: str, lessons: Lessons, given: Law | None) -> Policy:
        if name == "dynamic":
            past = lessons.seasons("The dynamic policy", _LEAST_TO_LEARN)
            if not past.any():
                raise InputError("The seasons to learn from hold no sales; give past with some.")
            return Dynamic(season, past if given is None else _with_totals(past, given))
        if name == "rule":
            expected = self._expected_sales(lessons, given)
            quantity = float(season.shippable(self._markup * expected))
            # The rule needs a law only to share out a short warehouse.
            can_fit = lessons.past is not None and lessons.past.shape[1] >= _LEAST_TO_LEARN
            law = given or (lessons.triangle if can_fit else Constant(quantity))
            return OneShipment(season, law, quantity)
        law = given or lessons.triangle
        if name != "single":
            forecast = self._forecast or lessons.forecast
            once = prefers_one_shipment(season, law, self._threshold, forecast.periods)
            if name == "multiple" or not once:
                return ManyShipments(season, law, forecast)
        return OneShipment(season, law, newsvendor_quantity(season, law), must_pay=True)

    def _expected_sales(self, lessons: Lessons, given: Law | None) -> float:
        if self._expected is not None:
            return self._expected
        if given is not None:
            return given.mean
        if self._past is None and self._replayed is not None:
            # The firm's own forecast is taken to have been right on average.
            return float(self._replayed.sum(axis=0).mean())
        return float(lessons.seasons("The rule", 1, ", or expected_sales").sum(axis=0).mean())

    def _agreed_length(self, season: Season) -> int | None:
        lengths = {
            "the season's periods": season.periods,
            "sales": None if self._replayed is None else len(self._replayed),
            "past": None if self._past is None else len(self._past),
            "the forecast": self._forecast and self._forecast.periods,
        }
        known = {name: length for name, length in lengths.items() if length}
        if len(set(known.values())) > 1:
            listed = ", ".join(f"{length} in {name}" for name, length in known.items())
            raise InputError(
                f"Seasons are of unequal length: {listed}. To stretch past seasons, give the "
                "season's periods (--periods). A replay needs the whole season's sales; in one "
                "under way, give the stock (--stock; in Python, lw.ship_now)."
            )
        return next(iter(known.values()), None)


def _laws(demand: Any, retailers: Sequence[Any]) -> Sequence[Law | None]:
    if isinstance(demand, Mapping | pd.Series):
        return [season_law(entry) for entry in by_name(demand, "demand", retailers)]
    return [None if demand is None else season_law(demand)] * len(retailers)


def _with_totals(past: Floats, law: Law) -> Floats:
    """Past seasons, each scaled so that their totals keep their order and follow ``law``."""
    past = past[:, past.any(axis=0)]
    if past.shape[1] < _LEAST_TO_LEARN:
        raise InputError(f"The dynamic policy needs {_LEAST_TO_LEARN} past seasons with sales.")
    totals = past.sum(axis=0)
    ranks = totals.argsort(kind="stable").argsort()
    targets = law.ppf((ranks + 0.5) / len(totals))
    return past * np.maximum(targets, 1e-9) / totals
