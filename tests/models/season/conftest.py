import numpy as np
import pandas as pd
import pytest

import lotwise as lw

SHAPES = {
    "bell": lambda t: np.exp(-(((t - 0.4) / 0.2) ** 2)),
    "fading": lambda t: np.exp(-4 * t),
    "late": lambda t: np.exp(4 * t),
    "flat": np.ones_like,
    "two peaks": lambda t: np.exp(-(((t - 0.2) / 0.1) ** 2)) + np.exp(-(((t - 0.8) / 0.1) ** 2)),
}


@pytest.fixture
def season():
    return lw.Season(price=45, cost=20, salvage=10, shipment_cost=20)


@pytest.fixture(scope="session")
def made_up():
    """Makes seasons whose retailers differ in size (``spread``) and in when they peak."""

    def make(seed, retailers=25, periods=8, volume=300, shape="bell", spread=0.3, timing=0.0):
        rng = np.random.default_rng(seed)
        time = (np.arange(periods)[:, None] + 0.5) / periods - timing * rng.normal(size=retailers)
        shares = SHAPES[shape](time) / SHAPES[shape](time).sum(axis=0)
        sizes = volume * np.exp(spread * rng.normal(size=retailers))
        sales = rng.poisson(shares * sizes * rng.gamma(25, 1 / 25, shares.shape))
        return pd.DataFrame(sales).add_prefix("shop_")

    return make
