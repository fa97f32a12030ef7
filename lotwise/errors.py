"""The errors that lotwise raises."""

from __future__ import annotations

from collections.abc import Iterable

__all__ = ["InfeasibleError", "InputError"]

_MOST_PROBLEMS_SHOWN = 40


class InputError(ValueError):
    """Input that cannot be used. ``problems`` lists every fault found, one sentence each."""

    def __init__(self, problems: str | Iterable[str]) -> None:
        self.problems = [problems] if isinstance(problems, str) else list(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        lines = [f"- {problem}" for problem in self.problems[:_MOST_PROBLEMS_SHOWN]]
        if (hidden := len(self.problems) - len(lines)) > 0:
            lines.append(f"- and {hidden:,} more")
        return "\n".join([f"{len(self.problems):,} problems in the input:", *lines])


class InfeasibleError(ValueError):
    """Limits that no plan can meet. The message says what would be enough."""
