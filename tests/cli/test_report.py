import pytest
from typer.testing import CliRunner

from lotwise.cli.app import app

COMMANDS = {
    "plan": ["plan"],
    "backtest": ["backtest"],
    "compare": ["compare", "solvers", "--solvers", "bisection,iteration"],
}


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_writes_its_report_and_refuses_another_kind_of_file(command, tmp_path):
    def run(name):
        arguments = [*COMMANDS[command], "--example", "--report", str(tmp_path / name)]
        return CliRunner().invoke(app, arguments)

    assert run("page.pdf").exit_code == 2
    assert run("page.html").exit_code == 0
    assert [path.name for path in tmp_path.iterdir()] == ["page.html"]
    assert "made up" in (tmp_path / "page.html").read_text("utf-8")
