"""The ``lotwise`` command and its subcommands."""

from __future__ import annotations

from typing import Annotated

import typer

import lotwise
from lotwise.cli.backtest import backtest_command
from lotwise.cli.compare import compare_app
from lotwise.cli.fit import fit_command
from lotwise.cli.plan import plan_command
from lotwise.cli.season import season_command

app = typer.Typer(
    name="lotwise",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command("plan")(plan_command)
app.command("fit")(fit_command)
app.command("backtest")(backtest_command)
app.add_typer(compare_app, name="compare")
app.command("season")(season_command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"lotwise {lotwise.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """How much to order, and when, under uncertain demand and one budget.

    Start with: lotwise plan --example
    """


def main() -> None:
    app(prog_name="lotwise")
