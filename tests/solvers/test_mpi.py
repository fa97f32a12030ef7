"""mpi-sppy's L-shaped method on two local ranks, against our own optimum."""

import json
import os
import pickle
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

import lotwise as lw

MPIEXEC = shutil.which("mpiexec", path=Path(sys.executable).parent)
LOOPBACK_ONLY = ["-launcher", "fork", "-hosts", "127.0.0.1", "-iface", "lo"]
SCRIPT = """
import json, pathlib, pickle
from mpi4py import MPI
from mpisppy.opt.lshaped import LShapedMethod

creator = pickle.loads(pathlib.Path("creator.pickle").read_bytes())
options = {"root_solver": "highs", "sp_solver": "highs", "max_iter": 100}
options["valid_eta_lb"] = dict.fromkeys(creator.names, 0)
method = LShapedMethod(options, creator.names, creator)
method.lshaped_algorithm()
if MPI.COMM_WORLD.rank == 0:
    lots = [method.root.Q[item].value for item in "abc"]
    found = {"ranks": MPI.COMM_WORLD.size, "cost": method.root.obj(), "lots": lots}
    pathlib.Path("found.json").write_text(json.dumps(found))
"""


@pytest.mark.skipif(
    not (MPIEXEC and find_spec("mpisppy") and sys.platform == "linux"),
    reason='needs Linux and the mpi extra: pip install -e ".[mpi]"',
)
def test_two_ranks_find_our_optimum(reference_problem, tmp_path):
    problem = reference_problem(budget=6000)
    (tmp_path / "creator.pickle").write_bytes(pickle.dumps(lw.scenario_creator(problem)))
    (tmp_path / "ranks.py").write_text(SCRIPT)
    done = subprocess.run(
        [MPIEXEC, *LOOPBACK_ONLY, "-n", "2", sys.executable, "-m", "mpi4py", "ranks.py"],
        cwd=tmp_path,
        env=os.environ | {"UCX_TLS": "self,sm", "FI_PROVIDER": "shm", "MPIEXEC_TIMEOUT": "100"},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    found, plan = json.loads((tmp_path / "found.json").read_text()), lw.solve(problem)
    assert found["ranks"] == 2
    assert found["cost"] == pytest.approx(plan.cost, rel=1e-4)
    assert found["lots"] == pytest.approx(plan.items.order_quantity.tolist(), rel=0.03)


def test_risk_cannot_be_split_by_scenario(reference_problem):
    with pytest.raises(lw.SolverRefusal, match="lshaped"):
        lw.scenario_creator(reference_problem(risk=lw.CVaR(tail_share=0.5)))
