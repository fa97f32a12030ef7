"""Wanke, Ewbank, Leiva and Rojas (2016): new products with triangular demand and lead time.

First the nine simulated cases of their Tables 2 and 3, then losartan, their Tables 6 and 7.
"""

import pandas as pd
from scipy.optimize import brentq

import lotwise as lw

POLICY = ["order_quantity", "reorder_point"]
SHORT_NAMES = {"order_quantity": "Q", "reorder_point": "r", "annual_cost": "cost"}


def show(title: str, parts: dict[str, pd.DataFrame], digits: int, remark: str) -> None:
    table = pd.concat(parts, axis=1).rename(columns=SHORT_NAMES).rename_axis(None)
    print(title, table.to_string(float_format=f"{{:,.{digits}f}}".format), remark, "", sep="\n")


# --- The nine cases -------------------------------------------------------------------------------

# Three triangles serve both as units a day and as days of lead time.
triangles = [lw.Triangular(low=low, mode=10, high=low + 10) for low in (2.5, 5, 7.5)]
pairs = [(demand, lead_time) for lead_time in triangles for demand in triangles]
cases = {f"case {number}": pair for number, pair in enumerate(pairs, start=1)}
COSTS = {"holding_cost": 11.28, "order_cost": 25, "shortage_cost": 10}
TABLE_3 = pd.DataFrame(
    {
        "order_quantity": [260.4, 281.1, 284.8, 278.2, 304.6, 284.8, 283.4, 285.0, 403.6],
        "reorder_point": [94.7, 108.7, 112.0, 105.8, 121.8, 112.1, 110.7, 112.4, 170.0],
        "polynomial": [0.0232, 0.0314, 0.0282, 0.0202, 0.0237, 0.0217, 0.0293, 0.0281, 0.0366],
        "exponentials": [0.1400, 0.0509, 0.0127, 0.0375, 0.0231, 0.0203, 0.0323, 0.0475, 0.0132],
    },
    index=list(cases),
)


def nine_cases(laws: dict[str, lw.Law]) -> lw.Problem:
    """One item a case, with these laws of lead-time demand."""
    items = [
        lw.Item(case, lead_time_demand=laws[case], annual_demand=365 * demand.mean, **COSTS)
        for case, (demand, _) in cases.items()
    ]
    return lw.Problem(items, periods_per_year=365)


# lotwise computes the law of lead-time demand without sampling. Every policy is costed under it.
exact_laws = {case: lw.lead_time_demand(*pair) for case, pair in cases.items()}
exact = nine_cases(exact_laws)
optimum = lw.solve(exact).items[[*POLICY, "annual_cost"]]


def costed(policy: lw.Plan | pd.DataFrame) -> pd.DataFrame:
    items = lw.evaluate(policy, exact).items[optimum.columns]
    return items.assign(**{"% extra": 100 * (items["annual_cost"] / optimum["annual_cost"] - 1)})


show(
    "Table 3: the printed policies and the optimal ones, costed under the exact law",
    {"published": costed(TABLE_3), "ours": optimum},
    digits=1,
    remark="The printed lots are two to three times the optimum. In cases 6 and 8 their r is\n"
    "below mean lead-time demand.",
)


def with_printed_equation_18(case: str) -> list[float]:
    """Q and r where equations 18 and 19 meet, with the factor r left out of 18 as in the paper."""
    law, annual = exact_laws[case], 365 * cases[case][0].mean
    holding, ordering, shortage = COSTS.values()

    def lot_18(point: float) -> float:
        units_short = law.loss(point) + (point - 1) * law.sf(point)  # should be the loss alone
        return (2 * annual * (ordering + shortage * units_short) / holding) ** 0.5

    def lot_19(point: float) -> float:
        return annual * shortage * law.sf(point) / holding

    point = brentq(lambda point: lot_18(point) - lot_19(point), law.mean, law.ppf(0.9999))
    return [lot_19(point), point]


slipped = pd.DataFrame(map(with_printed_equation_18, cases), index=list(cases), columns=POLICY)
show(
    "Equation 18: the policies that follow from it as printed",
    {"published": TABLE_3[POLICY], "equation 18": slipped},
    digits=1,
    remark="The missing factor r accounts for most of the difference in cases 1, 2, 4, 5 and 9.\n"
    "Cases 3, 6, 7 and 8 are printed with almost the same policy, though their laws differ.",
)

# The paper's route: simulate lead-time demand, take its kernel estimate, and fit a density to that.
estimates = {
    case: lw.Kernel(lw.simulate_lead_time_demand(*pair, size=10_000, seed=0), kernel="triangular")
    for case, pair in cases.items()
}
policies, divergences = {}, pd.DataFrame(index=list(cases))
for route, fit in {"polynomial": lw.fit_polynomial, "exponentials": lw.fit_exponentials}.items():
    laws = {case: fit(estimate) for case, estimate in estimates.items()}
    policies[route] = costed(lw.solve(nine_cases(laws)))
    divergences[route] = [lw.kl_divergence(estimates[case], laws[case]) for case in cases]

show(
    "The paper's route, with equation 18 mended, costed under the exact law",
    policies,
    digits=2,
    remark="Both approximations give policies close to the optimum.",
)
show(
    "Kullback–Leibler divergence from the kernel estimate",
    {"published": TABLE_3[divergences.columns], "ours": divergences},
    digits=4,
    remark="Our fits minimise the divergence itself; the paper measures it after fitting.",
)

# --- Losartan -------------------------------------------------------------------------------------

sales = lw.paper_data("pharmacy")
TABLE_6 = pd.DataFrame(
    {
        "birnbaum_saunders": [0.649, 0.006],
        "exponential": [0.003, 0.000],
        "gamma": [0.753, 0.113],
        "normal": [0.424, 0.024],
        "inverse_gaussian": [0.609, 0.005],
        "lognormal": [0.694, 0.036],
        "triangular": [0.150, 0.000],
        "weibull": [0.823, 0.086],
    },
    index=sales.columns,
).T
rankings = {drug: lw.rank_families(sales[drug]) for drug in sales}
p_values = pd.DataFrame({drug: ranking["ks_p_value"] for drug, ranking in rankings.items()})
show(
    "Table 6: Kolmogorov–Smirnov p-values, over the weeks with sales",
    {"published": TABLE_6, "ours": p_values.loc[TABLE_6.index]},
    digits=3,
    remark="Ours are at the maximum of each likelihood; the paper does not give its parameters.\n"
    + "\n".join(f"Lowest AIC for {drug}: {fits.index[0]}" for drug, fits in rankings.items()),
)

# Three ways to plan it: an expert's estimate, its own first year, or the drug that it replaces.
# The gamma fits keep the weeks without sales, as a point mass at zero.
ways = {
    "proposed": lw.Triangular(low=0, mode=10_000, high=45_000),
    "standard": lw.fit(sales["losartan"], family="gamma"),
    "equivalent": lw.fit(sales["acetylsalicylic_acid"], family="gamma"),
}
WEEKS = lw.Triangular(low=1, mode=2, high=4)
DRUG_COSTS = {"holding_cost": 0.22, "order_cost": 138_603.84, "shortage_cost": 9.44}
TABLE_7 = pd.DataFrame(
    {
        "order_quantity": [885_187, 983_435, 1_064_812],
        "reorder_point": [66_917, 138_608, 205_733],
        "expected_shortage": [23_726.1, 2_213.2, 6_866.5],
        "annual_cost": [189_343.90, 247_091.80, 279_537.70],
        "weeks_on_hand": [88.5, 76.9, 88.9],
        "turnover": [0.59, 0.68, 0.58],
        "fill_rate": [0.9732, 0.9977, 0.9935],
        "divergence": [0.0288, 0.1225, 0.1302],
    },
    index=list(ways),
)


def losartan(demands: dict[str, lw.DemandModel]) -> lw.Problem:
    items = [lw.Item(way, demand, WEEKS, **DRUG_COSTS) for way, demand in demands.items()]
    return lw.Problem(items, periods_per_year=52)


plan = lw.solve(losartan(ways))
ours = plan.items.copy()
# The paper does not define these three. We take the weeks of demand that a lot covers, the lots
# a year, and the divergence of each fitted density from a kernel estimate.
ours["weeks_on_hand"] = ours["order_quantity"] / [demand.mean for demand in ways.values()]
ours["turnover"] = 52 / ours["weeks_on_hand"]
simulated = lw.approximate_lead_time_demand(ways["proposed"], WEEKS, method="kernel")
sold = [weeks[weeks > 0] for _, weeks in sales.items()]
ours["divergence"] = [
    lw.kl_divergence(simulated, lw.fit_polynomial(simulated)),
    *(lw.kl_divergence(lw.Kernel(weeks), lw.fit(weeks, family="gamma")) for weeks in sold),
]

amounts, ratios = TABLE_7.columns[:4], TABLE_7.columns[4:]
annual = 52 * ways["proposed"].mean
certain = (2 * annual * DRUG_COSTS["order_cost"] * DRUG_COSTS["holding_cost"]) ** 0.5
show(
    "Table 7: policies and costs, each under its own demand model",
    {"published": TABLE_7[amounts].astype(float), "ours": ours[amounts]},
    digits=0,
    remark=f"The proposed way would cost {certain:,.0f} with no uncertainty at all, so the printed "
    "cost\ncannot be reached. The other two printed reorder points are far above the optimum\n"
    "for the gamma laws, for a reason that the paper does not give enough detail to trace.",
)
show(
    "Table 7: the other indicators",
    {"published": TABLE_7[ratios].T, "ours": ours[ratios].T},
    digits=4,
    remark="The printed 88.5 weeks is the lot over demand's mode, 10,000; its mean is 18,333.\n"
    "The fill rates follow from the shortages above. The divergences depend on the bandwidth.",
)

# Own costs cannot rank the ways, as each assumes another demand. The year that followed can.
actual = losartan(dict.fromkeys(ways, lw.fit(sales["losartan"], family="empirical")))
outcome = ["annual_cost", "expected_shortage"]
show(
    "Beyond the paper: every policy under losartan's actual weekly sales",
    {
        "published": lw.evaluate(TABLE_7, actual).items[outcome],
        "ours": lw.evaluate(plan, actual).items[outcome],
    },
    digits=0,
    remark="Only the standard way has seen these sales. The expert's mean was 43% too high, so\n"
    "the printed proposed lot, too small for that estimate, happens to beat ours here.",
)
