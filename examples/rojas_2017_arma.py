"""Rojas (2017), ARMA demand with triangular innovations, with the paper's figures beside ours.

First the simulation study of Table 2, then the drug of Tables 4 and 5.
"""

import pandas as pd
from scipy.signal import lfilter

import lotwise as lw


def show(title: str, table: pd.DataFrame, digits: int, remark: str) -> None:
    text = table.to_string(float_format=f"{{:,.{digits}f}}".format)
    print(title, text, remark, "", sep="\n")


# --- The simulation study -------------------------------------------------------------------------

triangle = lw.Triangular(low=1, mode=5, high=10)
PERIODS, PATHS = 1_000, 100  # the paper draws one path
# (ar, ma): the printed mean and sd. The second row is labelled ar = −0.5 there, like the third.
TABLE_2 = {
    (0, 0): (5.51, 1.74),
    (0.5, 0): (10.5, 2.42),
    (-0.5, 0): (3.07, 2.38),
    (0, 0.5): (8.18, 2.18),
    (0, -0.5): (2.81, 2.35),
    (0.5, 0.5): (15.69, 3.37),
    (-0.5, -0.5): (1.83, 3.63),
    (0.5, -0.5): (5.55, 1.73),
    (-0.5, 0.5): (5.54, 1.76),
}
draws = triangle.sample(PATHS * PERIODS, seed=0)
rows = {}
for (ar, ma), published in TABLE_2.items():
    # The paper feeds the triangle's own draws, of mean 5.33, into the recursion.
    uncentred = lfilter([1, ma], [1, -ar], draws)
    # lotwise centres and narrows them, so demand keeps the mean and sd that the expert gave.
    model = lw.arma_from_estimate(triangle, ar=ar, ma=ma)
    paths = model.simulate(PERIODS, paths=PATHS, seed=0)
    rows[f"ar {ar:4.1f}, ma {ma:4.1f}"] = [
        *published,
        *(uncentred.mean(), uncentred.std()),
        *(paths.mean(), paths.std(), lw.lead_time_demand(model, 4).sd),
    ]
columns = [
    (source, name) for source in ("published", "uncentred", "ours") for name in ("mean", "sd")
]
show(
    "Table 2: simulated demand",
    pd.DataFrame(rows, index=pd.MultiIndex.from_tuples([*columns, ("ours", "sd of 4 periods")])).T,
    digits=2,
    remark="The printed means are near 5.33 (1 + ma) / (1 − ar), the result of not centring the\n"
    "innovations; that explains only part of the rise in the printed sds. What memory\n"
    "does change is the spread of demand over a lead time.",
)

# --- The application ------------------------------------------------------------------------------

sales = lw.paper_data("arma")
model = lw.fit(sales["drug"], family="arma", covariates=sales[["related_drug"]], criterion="aic")
print(f"The lowest AIC of {len(model.scores)} orders: {model.name}\n")

# The paper's Box–Pierce test has R's defaults: one lag, and no allowance for fitted coefficients.
checks = lw.diagnose(model, lags=1, fitted_coefficients=0)
errors = checks.standard_errors
table_4 = {
    "ar1": (0.409, model.ar[0]),
    "se of ar1": (0.210, errors["ar1"]),
    "intercept": (125.574, model.intercept),
    "se of intercept": (16.021, errors["intercept"]),
    "slope": (0.189, model.slopes["related_drug"]),
    "se of slope": (0.0717, errors["related_drug"]),
    "innovation variance": (1_178, model.innovations.variance),
    "log-likelihood": (-119, model.log_likelihood),
    "AIC": (246, model.aic),
    "RMSE": (34.316, checks.rmse),
    "MAPE": (24.939, checks.mape),
    "MASE": (0.812, checks.mase),
    "Box–Pierce p": (0.8017, checks.box_pierce.p_value),
    "Dickey–Fuller statistic": (-2.599, checks.dickey_fuller.statistic),
    "Dickey–Fuller p": (0.3442, checks.dickey_fuller.p_value),
}
show(
    "Table 4: the fit and its tests",
    pd.DataFrame(table_4, index=["published", "ours"]).T,
    digits=4,
    remark="statsmodels and R read the Dickey–Fuller p from different tables. Neither value\n"
    "rejects a random walk, so the test does not show stationarity.",
)


def problem(demands: dict[str, lw.DemandModel], months: float) -> lw.Problem:
    costs = {"holding_cost": 0.042, "order_cost": 0.86, "shortage_cost": 0.33}
    items = [lw.Item(name, demand, months, **costs) for name, demand in demands.items()]
    return lw.Problem(items, periods_per_year=12)


# The paper keeps only each model's mean and sd, and takes lead-time demand as normal.
LEAD_TIME = 0.75
shortcuts = {
    "ARMA": lw.Normal(mean=model.mean, sd=model.sd),
    "independent": lw.fit(sales["drug"], family="normal"),
}
TABLE_5 = pd.DataFrame(
    {
        "mean": [155.5624, 155.625],
        "sd": [37.62098, 45.15463],
        "order_quantity": [291, 289],
        "safety_factor": [2.06, 2.06],
        "reorder_point": [197.27, 183.78],
        "expected_shortage": [0.28, 0.23],
        "annual_cost": [15.62, 14.95],
    },
    index=list(shortcuts),
)
ours = lw.solve(problem(shortcuts, LEAD_TIME)).items.assign(
    mean=[demand.mean for demand in shortcuts.values()],
    sd=[demand.sd for demand in shortcuts.values()],
    safety_factor=lambda items: items["safety_stock"] / (items["sd"] * LEAD_TIME**0.5),
)
show(
    "Table 5: the two plans",
    pd.concat({"published": TABLE_5.T, "ours": ours[TABLE_5.columns].T}, axis=1),
    digits=2,
    remark="From the lot size down, the paper prints each plan under the other's heading. Its\n"
    "reorder points also use a safety factor rounded to 2.06.",
)

# A fitted model is itself an item's demand, with its autocorrelation and its triangular shape.
rows = {}
for months in (LEAD_TIME, 3):
    full = problem({"drug": model}, months)
    shortcut = lw.solve(problem({"drug": shortcuts["ARMA"]}, months))
    for name, plan in {"shortcut": lw.evaluate(shortcut, full), "full": lw.solve(full)}.items():
        rows[f"{name}, {months:g} months"] = plan.items.loc["drug"]
figures = ["order_quantity", "reorder_point", "cycle_service", "annual_cost"]
show(
    "Beyond the paper: its normal shortcut and the full model, both costed under the full model",
    pd.DataFrame(rows).T[figures].astype(float),
    digits=3,
    remark=f"The shortcut's sd × √L ignores the autocorrelation: over 3 months it gives "
    f"{model.normal_shortcut(3).sd:.1f},\nand the model {lw.lead_time_demand(model, 3).sd:.1f}.",
)
