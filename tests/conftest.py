import os

# Several BLAS threads make the many small fits slower, not faster.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=30,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real demand data that lies beside the checkout."""
    if not SHARED_DATA.is_dir():
        pytest.skip("the real demand data (../shared/data) is not beside this checkout")
    return SHARED_DATA


@pytest.fixture(scope="session")
def reference_problem():
    """Build the three-product, three-scenario problem whose optima are known independently."""
    import lotwise as lw

    rows = {
        "a": ((60, 100, 180), 0.3, 2, 8, 40, 6, 50),
        "b": ((300, 400, 450), 0.2, 1, 2, 25, 1.5, 100),
        "c": ((5, 12, 30), 0.8, 4, 50, 60, 45, 12),
    }

    def build(*, packs=False, **options):
        items = []
        for name, (means, spread, lead_time, price, order_cost, shortage, pack) in rows.items():
            futures = zip(("low", "mid", "high"), (0.25, 0.5, 0.25), means, strict=True)
            tree = {key: (share, lw.Gamma(mean=m, sd=spread * m)) for key, share, m in futures}
            items.append(
                lw.Item(
                    name,
                    demand=lw.Scenarios(tree),
                    lead_time=lead_time,
                    unit_cost=price,
                    holding_cost=0.25 * price,
                    order_cost=order_cost,
                    shortage_cost=shortage,
                    pack_size=pack if packs else None,
                )
            )
        return lw.Problem(items, periods_per_year=52, **options)

    return build
