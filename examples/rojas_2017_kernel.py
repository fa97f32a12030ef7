"""Rojas (2017), kernel demand in a two-stage model: Q is fixed first, and r once demand is seen.

The paper does not give its 500 observations, its unit cost or its budget, so its Table 4 cannot be
reproduced. This runs the same study, with its three costs, on the two drugs and the lead time of
Wanke, Ewbank, Leiva and Rojas (2016). The unit costs and the budget are made up.
"""

import pandas as pd

import lotwise as lw

sales = lw.paper_data("pharmacy")
WEEKS = lw.Triangular(low=1, mode=2, high=4)
COSTS = {"holding_cost": 0.42, "order_cost": 0.86, "shortage_cost": 0.33}
UNIT_COSTS = {"losartan": 2.0, "acetylsalicylic_acid": 1.5}
BUDGET = 10_000
FAMILIES = ["normal", "gamma", "kernel"]

# The gamma and the kernel keep the weeks without sales as a point mass, the paper's open problem.
models = {family: lw.fit_all(sales, family) for family in [*FAMILIES, "empirical"]}


def show(title: str, table: pd.DataFrame, remark: str, digits: int = 0) -> None:
    print(title, table.to_string(float_format=f"{{:,.{digits}f}}".format), remark, "", sep="\n")


def problem(demands: dict[str, lw.DemandModel | lw.Scenarios]) -> lw.Problem:
    items = [
        lw.Item(drug, demand, WEEKS, unit_cost=UNIT_COSTS[drug], **COSTS)
        for drug, demand in demands.items()
    ]
    return lw.Problem(items, periods_per_year=52, budget=BUDGET)


def two_stage(family: str, **options: object) -> lw.Problem:
    """Twelve levels of demand for each drug, equally likely unless ``options`` say otherwise."""
    fitted = models[family].items()
    return problem({drug: lw.quantile_scenarios(law, n=12, **options) for drug, law in fitted})


def summary(plan: lw.Plan) -> dict[str, float]:
    lots = plan.items["order_quantity"]
    return {"Q losartan": lots.iloc[0], "Q acid": lots.iloc[1], "spend": plan.budget_used}


# --- The three laws -------------------------------------------------------------------------------

problems = {family: two_stage(family) for family in models}
plans = {family: lw.solve(problems[family]) for family in FAMILIES}
show(
    "First stage: one lot for each drug, within the budget",
    pd.DataFrame({name: summary(plan) | {"own cost": plan.cost} for name, plan in plans.items()}).T,
    remark=f"One more unit of budget would save the kernel plan {plans['kernel'].shadow_price:.3f} "
    "a year.",
)
second_stage = {
    family: plan.scenarios.loc["losartan", ["demand_rate", "reorder_point"]]
    for family, plan in plans.items()
}
show(
    "Second stage: losartan's weekly demand and reorder point in each scenario",
    pd.concat(second_stage, axis=1),
    remark="The normal law's lowest scenario has negative demand, which is planned as none.",
)

# --- Table 4 --------------------------------------------------------------------------------------

# The printed Q and cost for (family, centile), on the paper's own data.
TABLE_4 = {
    ("normal", 95): (1_721, 415.73),
    ("gamma", 95): (1_932, 444.92),
    ("kernel", 95): (1_443, 347.44),
    ("normal", 5): (507, 230.81),
    ("gamma", 5): (531, 233.21),
    ("kernel", 5): (1_077, 258.30),
}
published, ours = {}, {}
for (family, centile), (lot, cost) in TABLE_4.items():
    case = f"{family} {centile}%"
    plans[case] = lw.solve(two_stage(family, centile=centile))
    published[case] = {"Q": lot, "own cost": cost}
    ours[case] = summary(plans[case]) | {"own cost": plans[case].cost}
sides = {"published": published, "ours, on other data": ours}
show(
    "Table 4: every scenario moved to a high or a low centile of demand",
    pd.concat({side: pd.DataFrame(rows).T for side, rows in sides.items()}, axis=1),
    remark="Only the patterns compare. The paper prefers the kernel for its lower cost, but each\n"
    "cost assumes another demand, and in the printed 5% case the kernel's is the highest.\n"
    "Our 5% cases push about half the scenarios below zero; they are planned as no demand.",
)

# --- One judge for every policy -------------------------------------------------------------------

# A plan's k-th reorder point is used in the judge's k-th scenario: the same twelfth of demand.
costs = {
    judge: {name: lw.evaluate(plan, problems[judge]).cost for name, plan in plans.items()}
    for judge in models
}
show(
    "Beyond the paper: each policy (row) costed under each law (column)",
    pd.DataFrame(costs),
    remark="Each law prefers its own policy, so compare within a column. The empirical law is the\n"
    "52 weeks themselves, which favours the kernel; lw.compare_distributions holds weeks out.",
)

# Scenarios suit a level of demand that lasts. The plans' notes warn that these weeks have none.
independent = problem(models["empirical"])
policies = {"12 scenarios": plans["kernel"], "1 scenario": lw.solve(problem(models["kernel"]))}
rows = {
    name: {"own cost": plan.cost, "independent weeks": lw.evaluate(plan, independent).cost}
    for name, plan in policies.items()
}
show(
    "Beyond the paper: the kernel policies when one week says nothing about the next",
    pd.DataFrame(rows).T,
    remark="With no level to see, the 12-scenario plan has to use its mean reorder point.",
)

# --- The paper's clustering and solvers -----------------------------------------------------------

rows = {}
for method in ("equal", "random", "distortion"):
    clustered = two_stage("kernel", method=method, seed=0)
    plan, tree = lw.solve(clustered), clustered.items[0].demand
    rows[method] = summary(plan) | {"own cost": plan.cost, "distance": tree.level_error.wasserstein}
show(
    "Clustering: three ways to cut the kernel law into twelve",
    pd.DataFrame(rows).T,
    remark="'random' is the paper's, though its kernel scenarios are equally likely. The distance\n"
    "is Wasserstein's, in units, from losartan's twelve levels to its law.",
)

rows = {}
for solver in ("bisection", "lshaped", "evolution", "iteration"):
    plan = lw.solve(problems["kernel"], solver=solver, seed=0)
    rows[solver] = {"cost": plan.cost, "status": plan.status}
show(
    "Solvers: the default, and the three that the paper names",
    pd.DataFrame.from_dict(rows, orient="index"),
    remark="Evolution and iteration prove no bound, so their plans are only called feasible.",
    digits=2,
)
