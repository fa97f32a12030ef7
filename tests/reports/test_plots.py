import itertools
import warnings
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from scipy import stats

import lotwise as lw
from lotwise.reports.plots.canvas import label


def new_axes():
    return FigureCanvasAgg(Figure(layout="constrained")).figure.subplots()


@pytest.fixture
def ax():
    return new_axes()


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def assert_readable(ax):
    """No two texts overlap, none leaves the figure, and the legend hides no data."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        ax.figure.draw_without_rendering()
        texts = [ax.title, ax.xaxis.label, ax.yaxis.label, *ax.texts]
        for side in (ax.xaxis, ax.yaxis):
            low, high = sorted(side.get_view_interval())
            ticks = zip(side.get_ticklabels(), side.get_ticklocs(), strict=True)
            texts += [text for text, at in ticks if low <= at <= high and not text.get_rotation()]
        parts = [text for text in texts if text.get_text()] + [ax.get_legend()]
        boxes = {part: part.get_window_extent().padded(-1) for part in parts if part}
    for (one, first), (other, second) in itertools.combinations(boxes.items(), 2):
        assert not first.overlaps(second), (one, other)
    for part, box in boxes.items():
        assert ax.figure.bbox.contains(*box.min) and ax.figure.bbox.contains(*box.max), part
    assert not (ax.get_legend() and boxes[ax.get_legend()].overlaps(ax.bbox))
    assert ax.get_xlabel()


def test_every_plot_returns_its_axes_and_is_readable(
    sales, awkward_names, small_plan, tree_plan, backtested, studies
):
    model = lw.fit(sales.iloc[:, 0], "gamma")
    models = dict.fromkeys(awkward_names, model)
    arguments = {
        **dict.fromkeys(("fit", "pp", "qq"), (models,)),
        **dict.fromkeys(("acf", "residuals"), (model,)),
        **dict.fromkeys(("regret", "model_ranking"), (studies["distributions"],)),
        **dict.fromkeys(("convergence", "performance_profile"), (studies["solvers"],)),
        "tree": (tree_plan,),
        "costs": (small_plan,),
        "cost_surface": (small_plan, awkward_names[1]),
        "stock": (backtested, awkward_names[4]),
        "service": (backtested,),
        "budget_curve": (studies["budget"],),
        "service_curve": (studies["service"],),
        "scenario_curve": (studies["scenarios"],),
    }
    assert {f"plot_{name}" for name in arguments} == set(lw.reports.plots.__all__)
    for name, values in arguments.items():
        ax = new_axes()
        assert getattr(lw, f"plot_{name}")(*values, ax=ax) is ax
        assert_readable(ax)


@pytest.mark.parametrize("name", lw.reports.plots.__all__)
def test_the_wrong_input_is_refused_before_a_figure_opens(name):
    import matplotlib.pyplot as plt

    before = plt.get_fignums()
    with pytest.raises(lw.InputError):
        getattr(lw, name)("sales.csv")
    assert plt.get_fignums() == before


def test_names_stay_text(ax):
    lw.plot_qq({"_a": lw.Poisson(mean=2), "$1 or $2": lw.Poisson(mean=3)}, [1, 2], ax=ax)
    assert legend(ax)[:2] == ["_a", r"\$1 or \$2"]
    assert label("x" * 100 + " 50 mg") != label("x" * 100 + " 20 mg")
    assert len(label("x" * 100)) == 30 and label("a\nb") == "a b"


@settings(max_examples=20)
@given(
    st.lists(st.integers(0, 60), min_size=1, max_size=40),
    st.sampled_from([1, 0.001, 0.37, 5000]),
    st.sampled_from(["gamma", "normal"]),
)
def test_the_histogram_holds_every_period_once(counts, unit, family):
    ax = lw.plot_fit(lw.fit(unit * np.array(counts), family), ax=new_axes())
    assert sum(bar.get_height() for bar in ax.patches) == pytest.approx(1)


def test_a_mass_at_zero_is_not_drawn_as_density(ax):
    values = np.random.default_rng(0).gamma(9, 10, 200) * (np.arange(200) % 4 > 0)
    lw.plot_fit(lw.fit(values, "gamma"), ax=ax)
    curve, dot = ax.lines
    assert dot.get_xydata().tolist() == [[0, pytest.approx(0.25)]]
    assert ax.containers[1][0].get_height() == 0.25
    area = np.trapezoid(curve.get_ydata(), curve.get_xdata()) / ax.patches[0].get_width()
    assert area == pytest.approx(0.75, abs=0.01)


def test_a_discrete_law_is_its_probabilities(ax):
    lw.plot_fit(lw.Poisson(mean=2), [0, 1, 1, 2, 5], ax=ax)
    x, y = ax.lines[0].get_data()
    assert ax.lines[0].get_linestyle() == "None"
    assert y == pytest.approx(stats.poisson(2).pmf(x)) and x[0] == 0
    with pytest.raises(lw.InputError, match="give the data"):
        lw.plot_fit(lw.Poisson(mean=2), ax=ax)


def test_probability_plots():
    law, data = stats.norm(10, 2), [12.5, 9.5, np.nan, 7.5, 9.5]
    x, y = lw.plot_pp(law, data, ax=new_axes()).lines[0].get_data()
    assert x == pytest.approx(law.cdf([7.5, 9.5, 12.5])) and list(y) == [0.25, 0.75, 1]
    x, y = lw.plot_qq(law, data, ax=new_axes()).lines[0].get_data()
    assert x == pytest.approx(law.ppf([1 / 8, 3 / 8, 5 / 8, 7 / 8]))
    assert list(y) == [7.5, 9.5, 9.5, 12.5]


def test_autocorrelations_and_residuals():
    model = lw.fit([1.0, 3.0] * 10, "normal")
    assert lw.plot_acf(model, ax=new_axes()).lines[0].get_ydata()[:2] == pytest.approx([-0.95, 0.9])
    assert list(lw.plot_residuals(model, ax=new_axes()).lines[0].get_ydata()[:2]) == [-1, 1]
    assert lw.plot_acf(lw.fit([5] * 10, "normal"), ax=new_axes()).texts


def test_a_tree_shows_each_scenario_and_thins_its_names(tree_plan):
    ax = lw.plot_tree(tree_plan, "a", ax=new_axes())
    assert list(ax.containers[0].lines[0].get_xdata()) == [60, 100, 180]
    point = tree_plan.scenarios.reorder_point["a", "mid"]
    assert ax.get_yticklabels()[1].get_text() == f"mid: 50%, r = {point:.0f}"
    many = lw.quantile_scenarios(lw.Gamma(mean=100, sd=30), n=200)
    assert_readable(lw.plot_tree(many, ax=new_axes()))


def test_the_surface_is_cheapest_at_a_free_optimum_and_beyond_a_budget(tree_plan, small_plan):
    least, chosen = lw.plot_cost_surface(tree_plan, "b", ax=new_axes()).lines
    expected = tree_plan.items.loc["b", ["order_quantity", "reorder_point"]].to_numpy(float)
    assert chosen.get_xydata()[0] == pytest.approx(expected)
    assert least.get_xydata()[0] == pytest.approx(expected, rel=0.02)
    least, chosen = lw.plot_cost_surface(small_plan, ax=new_axes()).lines
    free = lw.solve(replace(small_plan.problem, budget=None)).items.order_quantity.iloc[0]
    assert chosen.get_xdata()[0] < 0.7 * free
    assert least.get_xdata()[0] == pytest.approx(free, rel=0.03)
    with pytest.raises(lw.InputError, match="no scenario 'boom'; choose among 'low'"):
        lw.plot_cost_surface(tree_plan, scenario="boom")


def test_the_cheapest_point_keeps_the_service_target_in_whole_units(ax):
    costs = {"holding_cost": 2, "order_cost": 5, "fill_rate": 0.95, "whole_units": True}
    item = lw.Item("part", lw.Poisson(mean=1.5), 1, **costs)
    lw.plot_cost_surface(lw.solve(lw.Problem([item], periods_per_year=12, review_period=1)), ax=ax)
    least, chosen = ax.lines
    assert least.get_xydata().tolist() == chosen.get_xydata().tolist()
    assert "r not allowed" in legend(ax)


def test_stock_paths(small_plan, backtested):
    run = lw.simulate(small_plan, periods=20, replications=2, paths=2)
    ax = lw.plot_stock(run, "_first", replication=1, ax=new_axes())
    assert list(ax.lines[0].get_ydata()) == run.paths.loc["_first"].loc[1].stock.tolist()
    ax = lw.plot_stock(backtested, "_first", policy="textbook", ax=new_axes())
    short = backtested.short["textbook", "_first"]
    assert list(ax.lines[-1].get_xdata()) == np.flatnonzero(short).tolist()
    with pytest.raises(lw.InputError, match="paths=1"):
        lw.plot_stock(replace(run, paths=None))


def test_promised_against_delivered(backtested):
    promised, delivered = lw.plot_service(backtested, ax=new_axes()).lines
    assert list(promised.get_xdata()) == backtested.totals.promised_fill_rate.tolist()
    assert list(delivered.get_xdata()) == backtested.totals.fill_rate.tolist()
    ax = lw.plot_service(backtested, measure="cycle_service", by_product=True, ax=new_axes())
    expected = backtested.items.loc["lotwise", ["promised_cycle_service", "cycle_service"]]
    assert ax.collections[0].get_offsets().tolist() == expected.to_numpy().tolist()


def test_an_impossible_budget_is_marked_and_has_no_cost(studies, ax):
    curve = studies["budget"]
    cost, missing = lw.plot_budget_curve(curve, ax=ax).lines
    assert list(cost.get_xdata()) == [800, 1600, 4000] and list(missing.get_xdata()) == [100]
    assert list(ax.figure.axes[1].lines[0].get_ydata()) == curve.shadow_price[1:].tolist()
    with pytest.raises(lw.InputError, match="No budget"):
        lw.plot_budget_curve(curve[:1], ax=ax)


def test_a_failed_solver_stays_at_the_foot_of_the_profile(studies, ax):
    lw.plot_performance_profile(studies["solvers"], measure="cost", ax=ax)
    assert [line.get_ydata()[-1] for line in ax.lines] == [1, 1, 0]
    assert_readable(ax)


def test_convergence_shows_cost_where_nothing_is_proven(small_problem, small_plan):
    study = lw.compare_solvers(small_problem, ["iteration"])
    ax = lw.plot_convergence(study, ax=new_axes())
    assert ax.lines[0].get_ydata()[-1] == pytest.approx(study.cost.item())
    cost, bound = lw.plot_convergence(small_plan, ax=new_axes()).lines
    assert bound.get_ydata()[-1] <= cost.get_ydata()[-1] == pytest.approx(small_plan.cost)


def test_regret_reads_by_plan_and_then_by_truth(studies, ax):
    study = studies["distributions"].assign(regret_normal=0.0, regret_gamma=100.0)
    study.loc[0, "regret_gamma"] = np.inf
    lw.plot_regret(study, ax=ax)
    assert [text.get_text() for text in ax.texts] == ["0", "∞", "0", "600"]
