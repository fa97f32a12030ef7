"""What every fitted demand model has in common."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from lotwise.distributions.base import DemandModel, Floats, Law, Seed


class FittedModel(DemandModel):
    """A demand model learnt from a history. As it stands here, periods are independent.

    A model with memory overrides `over`, `simulate` and, if it forecasts, `rate`.

    Attributes
    ----------
    family : str
        The model's name, as ``lw.fit`` takes it.
    law : Law
        One period's demand in the long run. ``pdf``, ``cdf``, ``ppf``, ``loss``,
        ``second_loss`` and ``sample`` are that law's.
    history : array
        The periods it was fitted on, NaN where missing.
    reason : str
        Why this model was chosen, when the choice was automatic.
    notes : tuple of str
        Fallbacks and assumptions that a reader of the plan should know.
    """

    def __init__(
        self,
        family: str,
        law: Law,
        history: Floats,
        *,
        reason: str = "",
        notes: tuple[str, ...] = (),
    ) -> None:
        self.family, self.history, self.reason = family, history, reason
        self._law, self._notes = law, notes
        self.mean, self.sd = law.mean, law.sd

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.name}, mean={self.mean:g}, sd={self.sd:g})"

    @property
    def name(self) -> str:
        return self.family

    @property
    def law(self) -> Law:
        return self._law

    @property
    def notes(self) -> tuple[str, ...]:
        return self._notes

    @notes.setter
    def notes(self, notes: tuple[str, ...]) -> None:
        self._notes = notes

    def over(self, lead_time: Law) -> Law:
        return self.law.over(lead_time)

    def simulate(self, periods: int, paths: int = 1, seed: Seed = None) -> Floats:
        return self.law.simulate(periods, paths, seed)

    def pdf(self, x: ArrayLike) -> Any:
        return self.law.pdf(x)

    def cdf(self, x: ArrayLike) -> Any:
        return self.law.cdf(x)

    def ppf(self, probability: ArrayLike) -> Any:
        return self.law.ppf(probability)

    def loss(self, x: ArrayLike) -> Any:
        return self.law.loss(x)

    def second_loss(self, x: ArrayLike) -> Any:
        return self.law.second_loss(x)

    def sample(self, size: int | tuple[int, ...], seed: Seed = None) -> Floats:
        return self.law.sample(size, seed)
