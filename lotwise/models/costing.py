"""The cost and service of (Q, r) policies, on arrays. A cell is one item in one scenario.

Symbols: λ annual demand, μ mean lead-time demand, K order cost, h holding cost, p cost of a unit
short, b cost of a unit backordered for a year, n the loss function and n₂ the second-order one.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from lotwise.distributions.base import Floats, Indices
from lotwise.distributions.stack import LawStack

_UNDERSHOOT_STEPS = 32


@dataclass(frozen=True, eq=False)
class Exposures:
    """Laws of demand over the spans of time that matter, one entry a cell."""

    #: Over the lead time.
    lead: LawStack
    #: Under periodic review: over the lead time and the review period, and over the latter alone.
    cycle: LawStack | None = None
    review: LawStack | None = None
    #: Under periodic review: up to the end of each period whose stock one review decides.
    period_ends: tuple[LawStack, ...] = ()

    @cached_property
    def least(self) -> Floats:
        """How far below zero demand reaches over any of these spans; mostly 0."""
        rows = np.arange(len(self.lead.mean))
        almost_all = np.full(len(rows), 1 - 1e-12)
        ends = [stack.take(rows).isf(almost_all) for stack in (self.lead, *self.period_ends)]
        return np.minimum(np.min(ends, axis=0), 0)


@dataclass(slots=True)
class Outcome:
    """What a policy gives in each cell. Costs are for a year; stocks are means over time."""

    ordering: Floats
    holding: Floats
    shortage: Floats
    unfilled: Floats
    on_hand: Floats

    @property
    def cost(self) -> Floats:
        return self.ordering + self.holding + self.shortage


class ClassicCells:
    """Cells under the papers' cost, K λ / Q + h (Q/2 + r − μ) + p λ n(r) / Q, with r ≥ μ.

    Every method takes arrays with one value a cell. A target of 0 means none.
    """

    def __init__(self, columns: Floats, exposures: Exposures, rows: Indices) -> None:
        self._columns, self._exposures, self.rows = columns, exposures, rows
        (
            self.annual_demand,
            self.mean,
            self.sd,
            self.holding_cost,
            self.order_cost,
            self.shortage_cost,
            self.backorder_cost,
            self.fill_target,
            self.cycle_target,
            whole,
        ) = columns
        self.whole = whole > 0

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, positions: Indices) -> Self:
        """The cells at ``positions``, which may repeat."""
        return type(self)(self._columns.take(positions, 1), self._exposures, self.rows[positions])

    @cached_property
    def lead(self) -> Any:
        """Lead-time demand: ``pdf``, ``sf``, ``isf`` and ``tails``."""
        return self._exposures.lead.take(self.rows)

    @property
    def has_closed_form(self) -> np.ndarray:
        """Whether lead-time demand is normal or gamma."""
        return self._exposures.lead.has_closed_form[self.rows]

    def lowest_reorder_point(self, quantity: Floats) -> Floats:
        """The costing's own floor on r, before any service target."""
        return self.mean

    def unfilled(self, quantity: Floats, point: Floats) -> Floats:
        """The share of demand that is not served from stock."""
        return self.lead.tails(point)[1] / quantity

    def stockout_risk(self, quantity: Floats, point: Floats) -> Floats:
        """The share of order cycles with a shortage."""
        return self.lead.sf(point)

    def outcome(self, quantity: Floats, point: Floats) -> Outcome:
        unfilled = self.unfilled(quantity, point)
        on_hand = quantity / 2 + point - self.mean
        return Outcome(
            self.order_cost * self.annual_demand / quantity,
            self.holding_cost * on_hand,
            self.shortage_cost * self.annual_demand * unfilled,
            unfilled,
            on_hand,
        )


class Levels(NamedTuple):
    """Backorders and the unfilled share at one stock position, and their integrals above it."""

    backorders: Floats
    unfilled: Floats
    backorders_above: Floats
    unfilled_above: Floats


class ExactCells(ClassicCells):
    """Cells under continuous review, costed exactly: the position is uniform on (r, r + Q].

    With whole units and whole demand it is uniform on r + 1, …, r + Q. The loss is then linear
    between whole numbers, so each sum is the integral less half of the loss at its end.
    """

    @cached_property
    def half_step(self) -> Floats:
        """½ where sums replace integrals, otherwise 0."""
        return (self.whole & self._exposures.lead.is_whole[self.rows]) / 2

    @cached_property
    def exposed_mean(self) -> Floats:
        """Mean demand between the position and the stock that holding is charged on."""
        return self.mean

    def lowest_reorder_point(self, quantity: Floats) -> Floats:
        if not self.backorder_cost.any():
            return np.zeros_like(quantity)
        # With a backorder cost r is free, and once there is never any stock, nothing is left to
        # save. That is at −Q, or lower if demand can be negative, as normal demand can.
        least = self._exposures.least[self.rows]
        return np.where(self.backorder_cost > 0, least - quantity - self.half_step * 2, 0)

    def _summed(self, law: Any, position: Floats) -> tuple[Floats, Floats]:
        sf, loss, second = law.tails(position)
        return loss - self.half_step * sf, second - self.half_step * loss

    def levels(self, position: Floats) -> Levels:
        sf, loss, second = self.lead.tails(position)
        demanded = self.annual_demand > 0
        return Levels(
            loss - self.half_step * sf,
            sf * demanded,
            second - self.half_step * loss,
            loss * demanded,
        )

    def unfilled(self, quantity: Floats, point: Floats) -> Floats:
        low, high = self.levels(point), self.levels(point + quantity)
        return np.maximum(low.unfilled_above - high.unfilled_above, 0) / quantity

    def outcome(self, quantity: Floats, point: Floats) -> Outcome:
        low, high = self.levels(point), self.levels(point + quantity)
        backorders = np.maximum(low.backorders_above - high.backorders_above, 0) / quantity
        unfilled = np.maximum(low.unfilled_above - high.unfilled_above, 0) / quantity
        net_stock = quantity / 2 + self.half_step + point - self.exposed_mean
        on_hand = np.maximum(net_stock + backorders, 0)
        return Outcome(
            self.order_cost * self.annual_demand / quantity,
            self.holding_cost * on_hand,
            self.shortage_cost * self.annual_demand * unfilled + self.backorder_cost * backorders,
            unfilled,
            on_hand,
        )


class PeriodicCells(ExactCells):
    """Cells whose position is checked every R periods.

    With B_k the mean backorders after k periods, the unfilled share is (B_{L+R} − B_L) over the
    demand of R periods. Holding and backorders are charged at the end of each period.
    """

    @cached_property
    def _stacks(self) -> tuple[LawStack, LawStack]:
        assert self._exposures.cycle is not None and self._exposures.review is not None
        return self._exposures.cycle, self._exposures.review

    @cached_property
    def cycle(self) -> Any:
        return self._stacks[0].take(self.rows)

    @cached_property
    def _period_ends(self) -> list[Any]:
        return [
            self.cycle if stack is self._stacks[0] else stack.take(self.rows)
            for stack in self._exposures.period_ends
        ]

    @cached_property
    def half_step(self) -> Floats:
        stacks = (self._exposures.lead, self._stacks[0], *self._exposures.period_ends)
        return (self.whole & np.all([stack.is_whole[self.rows] for stack in stacks], axis=0)) / 2

    @cached_property
    def exposed_mean(self) -> Floats:
        return np.mean([stack.mean[self.rows] for stack in self._exposures.period_ends], axis=0)

    @cached_property
    def _per_unit_demanded(self) -> Floats:
        demand = self._stacks[0].mean[self.rows] - self.mean
        return 1 / np.where(demand > 0, demand, np.inf)

    def levels(self, position: Floats) -> Levels:
        before, after = self._summed(self.lead, position), self._summed(self.cycle, position)
        ends = [
            after if law is self.cycle else self._summed(law, position) for law in self._period_ends
        ]
        backorders, backorders_above = ends[0] if len(ends) == 1 else np.mean(ends, axis=0)
        return Levels(
            backorders,
            (after[0] - before[0]) * self._per_unit_demanded,
            backorders_above,
            (after[1] - before[1]) * self._per_unit_demanded,
        )

    def orders_times_lot(self, quantity: Floats) -> Floats:
        """Q × the probability that a review places an order: E[min(review demand, Q)]."""
        review = self._stacks[1].take(self.rows)
        return review.tails(np.zeros_like(quantity))[1] - review.tails(quantity)[1]

    def stockouts_times_lot(self, quantity: Floats, point: Floats) -> Floats:
        """Q × the probability that a review places an order which arrives after a shortage.

        That is ∫₀^Q [S_{L+R}(r + u) − S_L(r + u) + S_R(Q − u) S_L(r + u)] du, with S the
        probability that demand exceeds a value. It rises with Q and falls with r.
        """
        point = point + 2 * self.half_step
        first_terms = sum(
            sign * (law.tails(point)[1] - law.tails(point + quantity)[1])
            for sign, law in ((1, self.cycle), (-1, self.lead))
        )
        review_stack = self._stacks[1]
        far = review_stack.take(self.rows).isf(np.full(len(self), 1e-9))
        reach = np.clip(far, 1e-9 * quantity, quantity)[:, None]
        # Steps of whole units make the sum exact for small whole demand.
        drops = reach * np.linspace(0, 1, _UNDERSHOOT_STEPS + 1)
        drops = np.where(self.half_step[:, None] > 0, np.ceil(drops), drops)
        rows = np.repeat(self.rows, _UNDERSHOOT_STEPS + 1)
        positions = (point + quantity)[:, None] - drops
        review = review_stack.take(rows).tails(drops.ravel())[1].reshape(drops.shape)
        lead = self._exposures.lead.take(rows).tails(positions.ravel())[1].reshape(drops.shape)
        widths = np.diff(drops)
        overlap = -np.diff(review) * np.diff(lead) / np.where(widths > 0, widths, np.inf)
        return np.maximum(first_terms + overlap.sum(axis=1), 0)

    def stockout_risk(self, quantity: Floats, point: Floats) -> Floats:
        orders = self.orders_times_lot(quantity)
        return self.stockouts_times_lot(quantity, point) / np.where(orders > 0, orders, np.inf)
