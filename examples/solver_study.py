"""Compare the five solvers on made-up problems: how close each comes, and how soon."""

import pandas as pd

import lotwise as lw

# Two peaks make the cost uneven in r, and packs make the lots jump.
families = [
    lw.ProblemFamily(products=3, scenarios=4),
    lw.ProblemFamily(products=10, scenarios=4, law="two_peaks", tightness=0.7, packs=True),
]
study = lw.compare_solvers(families, seeds=2, time_limit=1)

print("Gap to the best proven bound, and seconds, over two seeds")
summary = lw.solver_summary(study).set_index(["problem", "solver"])
forms = {"worst_gap": "{:.4%}".format, "median_seconds": "{:.3f}".format}
print(summary[["runs", "optimal", *forms]].to_string(formatters=forms))

print("\nShare of runs that come within 0.1% of the least cost, by time over the fastest solver's")
profile = lw.performance_profile(study, tolerance=1e-3)
shares = {
    f"{factor}×": profile[profile.ratio <= factor].groupby("solver", sort=False).share.last()
    for factor in (1, 2, 10, 100)
}
print(pd.DataFrame(shares).to_string(float_format="{:.0%}".format))

print("\nThe last steps of L-shaped decomposition on the larger problem")
steps = lw.convergence(study[(study.solver == "lshaped") & (study.products == 10)])
last = steps.loc[steps.seed == 0, ["seconds", "cost", "lower_bound"]].tail()
print(last.to_string(index=False, na_rep="none yet"))
