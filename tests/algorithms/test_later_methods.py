"""What holds for all the methods since the paper. by_name/ has the twin of each."""

import ast
import re
import sys

import pytest
from dense import LAM, ZERO, X, Y
from scipy.optimize import minimize
from support import ROOT, VALUE, linear_problem, simulated

import aide_repro
from aide_repro.algorithms import METHODS
from aide_repro.cluster.cluster import Cluster

NAMES = [name for name, kind in METHODS.items() if ".later." in kind.__module__]


@pytest.mark.parametrize("name", NAMES)
def test_tuned_all_but_fedavg_reach_the_optimum(name):
    def objective(w):
        return VALUE["logistic"](X @ w / 3, Y).mean() + 0.05 * w @ w

    best = minimize(objective, ZERO, method="BFGS", tol=1e-9).fun
    less_work = {"local_steps": 2} if name == "fedavg" else {}
    result = aide_repro.solve(X / 3, Y, name, lam=0.1, nodes=3, rounds=60, **less_work)
    gap = objective(result.weights) - best
    assert 1e-6 < gap < 0.1 * (objective(ZERO) - best) if name == "fedavg" else abs(gap) < 1e-11


@pytest.mark.parametrize("name", NAMES)
def test_it_uses_the_public_interface_alone(name):
    tree = ast.parse((ROOT / "aide_repro/algorithms/later" / f"{name}.py").read_text())
    nodes = list(ast.walk(tree))
    modules = {alias.name for each in nodes if isinstance(each, ast.Import) for alias in each.names}
    for each in (each for each in nodes if isinstance(each, ast.ImportFrom)):
        if each.module == "aide_repro":
            assert {alias.name for alias in each.names} <= set(aide_repro.__all__)
        else:
            modules.add(each.module or ".")
    assert {module.partition(".")[0] for module in modules} <= {"numpy", *sys.stdlib_module_names}

    cluster = simulated(linear_problem(X, Y, "logistic", LAM))
    objects = cluster, cluster.nodes[0], cluster.local(cluster.nodes[0], ZERO)
    ours = {attribute for each in (*objects, Cluster, aide_repro.Method) for attribute in dir(each)}
    reference = (ROOT / "docs/reference/python.md").read_text(encoding="utf-8")
    members = re.findall(r":members: (.*)", reference.partition("## Writing a method")[2].partition("\n## ")[0])
    attributes = re.findall(r"^ +(\w+): |`(\w+)[`(]", Cluster.__doc__.partition("Attributes:")[2], re.MULTILINE)
    documented = {*", ".join(members).split(", "), *map("".join, attributes)}
    used = {each.attr for each in nodes if isinstance(each, ast.Attribute)}
    used |= {
        each.name for kind in nodes if isinstance(kind, ast.ClassDef) for each in kind.body if hasattr(each, "name")
    }
    assert "average" in used and not (used & ours) - documented
