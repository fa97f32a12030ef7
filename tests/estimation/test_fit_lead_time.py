import numpy as np
import pandas as pd
import pytest

import lotwise as lw


def test_the_fitted_lead_time_gives_the_true_lead_time_demand():
    true, demand = lw.Triangular(low=1, mode=2, high=4), lw.Gamma(mean=100, sd=30)
    fitted = lw.fit_lead_time(true.sample(2000, seed=0))
    assert lw.lead_time_demand(demand, fitted).ppf(0.99) == pytest.approx(
        lw.lead_time_demand(demand, true).ppf(0.99), rel=0.02
    )


def test_durations_become_periods_and_open_orders_are_left_out():
    waits = pd.Series(pd.to_timedelta([7, 14, 14, np.nan, 28], unit="D"))
    law = lw.fit_lead_time(waits, "empirical", periods_per_year=52)
    assert law.mass([1, 2, 4]) == pytest.approx([0.25, 0.5, 0.25])
    assert lw.fit_lead_time(list(waits), "gamma", periods_per_year=365).mean == pytest.approx(15.75)


@pytest.mark.parametrize("observed", [[3], [2, 2, 2], [0, 1, 1, 2], [1, 9]])
def test_a_few_orders_are_enough(observed):
    law = lw.fit_lead_time(observed)
    assert law.cdf(-1e-9) == 0
    assert law.sd == 0 or law.sf(1.5 * max(observed)) > 0
    assert law.mean == pytest.approx(np.mean(observed), rel=0.1)


def test_a_punctual_supplier_gets_a_narrow_law():
    weeks = [1, 1, 1, 1, 1, 1, 2, 1]
    assert lw.fit_lead_time(weeks, "auto").sd == pytest.approx(np.std(weeks), rel=0.3)


@pytest.mark.parametrize(
    ("observed", "family", "message"),
    [
        ([2, -1], "gamma", "cannot be negative"),
        ([], "gamma", "no observed lead time"),
        (pd.to_timedelta([3], unit="D"), "gamma", "periods_per_year"),
        ([1, 2], "arma", "is one of"),
    ],
)
def test_bad_input(observed, family, message):
    with pytest.raises(lw.InputError, match=message):
        lw.fit_lead_time(observed, family)
