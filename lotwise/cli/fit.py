"""``lotwise fit``: fit demand models to a history, and show how well they fit."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lotwise.cli import console
from lotwise.cli.groups import with_option_groups
from lotwise.cli.reading import ReadingOptions

if TYPE_CHECKING:
    import pandas as pd

    from lotwise.estimation import FittedModel

_MOST_PRODUCTS_IN_DETAIL = 3
_TESTS = {
    "ljung_box": ("Ljung–Box", "autocorrelation that the model misses"),
    "box_pierce": ("Box–Pierce", "autocorrelation that the model misses"),
    "dickey_fuller": ("Dickey–Fuller", "that demand is not a random walk"),
    "pit_uniformity": ("Uniform transform", "that the law has the wrong shape"),
}


def _option(help: str, metavar: str | None, *names: str) -> Any:
    return typer.Option(
        *names, help=help, metavar=metavar, show_default=False, rich_help_panel="Family options"
    )


@dataclass(frozen=True)
class FamilyOptions:
    """Options that only some families take."""

    method: Annotated[str | None, _option("Parametric: likelihood or moments.", "NAME")] = None
    zero_mass: Annotated[
        bool | None,
        _option("Continuous: keep zeros as a point mass.", None, "--zero-mass/--no-zero-mass"),
    ] = None
    kernel: Annotated[
        str | None, _option("kernel: triangular, gaussian or epanechnikov.", "NAME")
    ] = None
    bandwidth: Annotated[
        str | None, _option("kernel: its sd, or silverman, scott or sheather_jones.", "SD")
    ] = None
    order: Annotated[str | None, _option("arma: the order, like 1,0.", "P,Q")] = None
    innovations: Annotated[
        str | None, _option("arma: auto, triangular, normal or kernel.", "NAME")
    ] = None

    def keywords(self) -> dict[str, Any]:
        """The options that were given, as ``lw.fit`` takes them."""
        given = {name: value for name, value in asdict(self).items() if value is not None}
        if self.order is not None:
            given["order"] = tuple(_number_or_text(part) for part in self.order.split(","))
        if self.bandwidth is not None:
            given["bandwidth"] = _number_or_text(self.bandwidth)
        return given


@with_option_groups
def fit_command(
    history: Annotated[
        Path, typer.Argument(help="The file of demand history.", show_default=False)
    ],
    reading: ReadingOptions,
    options: FamilyOptions,
    item: Annotated[
        list[str] | None,
        typer.Option(help="Show this product in detail. Can be repeated.", metavar="NAME"),
    ] = None,
    family: Annotated[
        str,
        typer.Option(
            help="auto, arma, kernel, parametric (the best by AIC), or a law such as gamma.",
            metavar="NAME",
        ),
    ] = "auto",
    covariates: Annotated[
        list[str] | None, _option("arma: a column that explains demand. Can be repeated.", "NAME")
    ] = None,
    horizon: Annotated[
        int | None, typer.Option(help="Forecast this many periods from the latest history.")
    ] = None,
    periods_per_year: Annotated[
        float | None, typer.Option(help="By default from the history's dates.")
    ] = None,
    seed: Annotated[int, typer.Option(help="For every random step.")] = 0,
    json: Annotated[bool, typer.Option("--json", help="Print one JSON document.")] = False,
) -> None:
    """Fit a demand model to each product, with the ranking of laws and diagnostics."""
    from lotwise.errors import InputError
    from lotwise.estimation import fit, fit_all

    settings = options.keywords()
    settings.update(periods_per_year=periods_per_year, horizon=horizon, seed=seed)
    with console.exit_on_error():
        table = reading.history(history)
        notes = list(table.attrs.get("notes", []))
        explaining = _columns(table, covariates or [])
        names = _columns(table, item) if item else [c for c in table if c not in explaining]
        if not item and (blank := [name for name in names if table[name].isna().all()]):
            notes += [f"{name!r} has no value, so it has no model." for name in blank]
            names = [name for name in names if name not in blank]
        if explaining:
            if not names:
                raise InputError("No product is left to fit; leave one out of --covariates.")
            settings["covariates"] = table[explaining]
        with console.progress_bar() as progress:
            if len(names) == 1:
                models = {names[0]: fit(table[names[0]], family, **settings)}
            else:
                models = fit_all(table[names], family, progress=progress, **settings)
        in_detail = bool(item) or len(names) <= _MOST_PRODUCTS_IN_DETAIL
        products = [
            _summary(name, model) | (_details(model, seed) if in_detail else {})
            for name, model in models.items()
        ]
    if json:
        console.print_json({"products": products, "notes": notes})
        return
    for note in notes:
        console.warn(note)
    if in_detail:
        for product in products:
            _print_details(product)
    else:
        _print_lines(products)


def _number_or_text(text: str) -> float | str:
    try:
        return int(text) if text.strip().isdigit() else float(text)
    except ValueError:
        return text


def _columns(table: pd.DataFrame, names: list[str]) -> list[str]:
    import difflib

    from lotwise.errors import InputError
    from lotwise.tables.wording import quote, some

    known = list(table.columns)
    if problems := [
        f"The history has no product {quote(name)}; "
        f"it has {some(difflib.get_close_matches(name, known) or known)}."
        for name in names
        if name not in known
    ]:
        raise InputError(problems)
    return list(dict.fromkeys(names))


def _summary(name: str, model: FittedModel) -> dict[str, Any]:
    import numpy as np

    return {
        "item": name,
        "model": model.name,
        "periods": np.isfinite(model.history).sum().item(),
        "zeros": np.sum(model.history == 0).item(),
        "mean": model.mean,
        "sd": model.sd,
        "rate": model.rate,
        "reason": model.reason,
        "notes": list(model.notes),
    }


def _details(model: FittedModel, seed: int) -> dict[str, Any]:
    from lotwise.estimation import rank_families
    from lotwise.estimation.diagnostics import diagnose

    checks = diagnose(model, seed=seed)
    estimates = getattr(model, "parameters", {"mean": model.mean})
    ranking = rank_families(model.history).reset_index()
    return {
        "quantiles": {f"{share:.0%}": model.ppf(share) for share in (0.5, 0.9, 0.95, 0.99)},
        "parameters": {
            name: {"estimate": value, "standard_error": checks.standard_errors.get(name)}
            for name, value in estimates.items()
        },
        "ranking": ranking.to_dict("records"),
        "diagnostics": checks.summary()
        | {"acf": checks.acf[1:], "pacf": checks.pacf[1:], "band": checks.band},
    }


def _print_lines(products: list[dict[str, Any]]) -> None:
    from collections import Counter

    forecasts = any(product["rate"] != product["mean"] for product in products)
    figures = ["periods", "zeros", "mean", "sd", *["rate"] * forecasts]
    rows = [
        [
            product["item"],
            product["model"],
            *(console.number(product[figure]) for figure in figures),
            " | ".join(filter(None, [product["reason"], *product["notes"]])),
        ]
        for product in products
    ]
    headers = ["item", "model", *figures, "reason and notes"]
    console.print_table(headers, rows, text_columns=(0, 1, len(headers) - 1))
    chosen = Counter(product["model"] for product in products).most_common()
    console.say(f"{len(products):,} products: " + ", ".join(f"{n:,} {name}" for name, n in chosen))
    console.say("Add --item NAME for a product's ranking and diagnostics.")


def _print_details(product: dict[str, Any]) -> None:
    number = console.number
    console.say(f"{product['item']}: {product['model']}", style="bold")
    if product["reason"]:
        console.say(f"Why: {product['reason']}")
    for note in product["notes"]:
        console.say(f"Note: {note}")
    forecast = f", forecast {number(product['rate'])}" * (product["rate"] != product["mean"])
    console.say(
        f"Demand a period: mean {number(product['mean'])}, sd {number(product['sd'])}{forecast}, "
        f"from {product['periods']:,} periods ({product['zeros']:,} without demand)"
    )
    console.say(
        "Quantiles: " + ", ".join(f"{k} {number(x)}" for k, x in product["quantiles"].items())
    )
    console.print_table(
        ["parameter", "estimate", "standard error"],
        [[name, *map(number, entry.values())] for name, entry in product["parameters"].items()],
    )
    console.say("Laws for independent periods, best first:")
    console.print_table(
        ["family", "AIC", "above best", "KS distance", "KS p", "mean", "sd"],
        [
            [
                row["family"],
                *(f"{row[key]:,.1f}" for key in ("aic", "delta_aic")),
                *(f"{row[key]:.3f}" for key in ("ks_statistic", "ks_p_value")),
                *(number(row[key]) for key in ("mean", "sd")),
            ]
            for row in product["ranking"]
        ],
    )
    _print_diagnostics(product["diagnostics"])


def _print_diagnostics(checks: dict[str, Any]) -> None:
    measures = {"rmse": "RMSE", "mape": "MAPE (%)", "mase": "MASE"}
    errors = (f"{name} {console.number(checks[key])}" for key, name in measures.items())
    console.say("Errors one period ahead: " + ", ".join(errors))
    for key in ("acf", "pacf"):
        if len(checks[key]):
            values = " ".join(f"{value:5.2f}" for value in checks[key][:8])
            console.say(
                f"Their {key.upper():4} from lag 1 (chance: ±{checks['band']:.2f}): {values}"
            )
    rows = [
        [name, f"{checks[f'{key}_p']:.3f}", meaning]
        for key, (name, meaning) in _TESTS.items()
        if checks[f"{key}_p"] is not None
    ]
    if rows:
        console.print_table(["test", "p", "a small p shows"], rows, text_columns=(0, 2))
    else:
        console.say()
