"""Order quantities and reorder points under uncertain demand and a shared budget.

Public names load on first use, so that ``import lotwise`` and ``lotwise --help`` start at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# Each of these lists its public names in ``__all__``.
_PUBLIC_MODULES = (
    "errors",
    "tables",
    "distributions",
    "estimation",
    "scenarios",
    "models",
    "solvers",
    "planning",
    "models.season",
    "evaluation",
    "evaluation.simulation",
    "evaluation.backtesting",
    "evaluation.studies",
    "reports",
)

if TYPE_CHECKING:
    from lotwise.distributions import *  # noqa: F403
    from lotwise.errors import *  # noqa: F403
    from lotwise.estimation import *  # noqa: F403
    from lotwise.evaluation import *  # noqa: F403
    from lotwise.evaluation.backtesting import *  # noqa: F403
    from lotwise.evaluation.simulation import *  # noqa: F403
    from lotwise.evaluation.studies import *  # noqa: F403
    from lotwise.models import *  # noqa: F403
    from lotwise.models.season import *  # noqa: F403
    from lotwise.planning import *  # noqa: F403
    from lotwise.reports import *  # noqa: F403
    from lotwise.scenarios import *  # noqa: F403
    from lotwise.solvers import *  # noqa: F403
    from lotwise.tables import *  # noqa: F403
else:

    def __getattr__(name: str) -> Any:
        if name == "__all__":
            return __dir__()
        if not name.startswith("_"):
            if name in _PUBLIC_MODULES:
                return import_module(f"{__name__}.{name}")
            for module in _public_modules():
                if name in module.__all__:
                    globals()[name] = getattr(module, name)
                    return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted(name for module in _public_modules() for name in module.__all__)

    def _public_modules() -> Any:
        return (import_module(f"{__name__}.{path}") for path in _PUBLIC_MODULES)
