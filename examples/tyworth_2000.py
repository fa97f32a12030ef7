"""Tyworth and Ganeshan (2000): (Q, r) under gamma lead-time demand, their tables beside ours."""

import pandas as pd

import lotwise as lw

# Each table has a gamma law of scale 1, whose mean and variance both equal its shape.
SHAPES = {"Table I": 3, "Table II": 16, "Table III": 1}
PUBLISHED = pd.DataFrame(
    {
        "order_quantity": [5.08, 7.61, 4.46],
        "reorder_point": [4.05, 17.29, 1.59],
        "expected_shortage": [0.34, 1.07, 0.20],
        "annual_ordering": [5_414.53, 3_613.53, 6_160.25],
        "annual_holding": [17_947.59, 25_459.27, 14_135.12],
        "annual_shortage": [7_282.78, 15_412.17, 5_000.00],
        "annual_cost": [30_644.90, 44_484.98, 25_295.38],
    },
    index=list(SHAPES),
)


def problem(law: type[lw.Gamma | lw.Normal]) -> lw.Problem:
    """One item a table. The paper gives demand over the lead time directly, so we do too."""
    items = [
        lw.Item(
            table,
            lead_time_demand=law(mean=shape, sd=shape**0.5),
            annual_demand=55,
            holding_cost=0.1 * 50_000,
            order_cost=500,
            shortage_cost=2_000,
        )
        for table, shape in SHAPES.items()
    ]
    return lw.Problem(items, periods_per_year=1)


gamma = problem(lw.Gamma)
ours = lw.solve(gamma).items[PUBLISHED.columns]
for table, shape in SHAPES.items():
    both = pd.DataFrame({"published": PUBLISHED.loc[table], "ours": ours.loc[table]})
    print(f"{table}: shape {shape}\n{both.to_string(float_format='{:,.2f}'.format)}\n")
print(f"Largest difference: {(ours - PUBLISHED).abs().max(axis=None):.2f}")
print("The total is flat near its optimum, so its parts depend on where a solver stops.\n")

# The paper offers the normal law for sd / mean below 0.5. Plan with it, and pay under the gamma.
shortcut = lw.solve(problem(lw.Normal))
paid = lw.evaluate(shortcut, gamma).items
comparison = paid[["order_quantity", "reorder_point", "annual_cost"]].assign(
    percent_extra=100 * (paid["annual_cost"] / ours["annual_cost"] - 1),
    sd_over_mean=[shape**-0.5 for shape in SHAPES.values()],
)
print("Equation 6: the normal law's policy, costed under the gamma")
print(comparison.to_string(float_format="{:,.2f}".format), end="\n\n")

# Lead-time demand from daily figures, which are made up here.
daily, days = lw.Gamma(mean=20, sd=12), lw.Gamma(mean=9, sd=1)
as_printed = (days.mean**2 * daily.variance + daily.mean**2 * days.variance) ** 0.5
print("Equation 5: the sd of lead-time demand, for 20 ± 12 a day over 9 ± 1 days")
print(f"published {as_printed:6.2f}\nours      {lw.lead_time_demand(daily, days).sd:6.2f}")
print("The printed formula squares the mean lead time, as if every day had the same demand.")
