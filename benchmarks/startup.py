"""How long the command and the package take to start, in new processes."""

import subprocess
import sys

from timing import median_seconds, row, show


def seconds(*arguments):
    command = [sys.executable, *arguments]
    return median_seconds(
        lambda _: subprocess.run(command, check=True, capture_output=True), runs=9
    )[0]


def measure():
    pandas, both = seconds("-c", "import pandas"), seconds("-c", "import pandas, scipy.special")
    helping, importing = seconds("-m", "lotwise", "--help"), seconds("-c", "import lotwise")
    # Names load on first use, so the bare import says little by itself.
    using = seconds("-c", "import lotwise; lotwise.plan")
    return [
        row(
            "lotwise --help",
            "no slower than importing pandas",
            f"{helping / pandas:.2f}× ({helping:.2f} s)",
            helping <= pandas,
        ),
        row(
            "import lotwise",
            "at most 1.5× importing pandas and scipy.special",
            f"{importing / both:.2f}×; {using / both:.2f}× with lw.plan loaded ({using:.2f} s)",
            using <= 1.5 * both,
        ),
    ]


if __name__ == "__main__":
    show(measure())
