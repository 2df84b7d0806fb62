"""The command as users type it. The back ends and the faults are in distributed/."""

import json
import os
import shutil
import subprocess
import sys
import zipfile

import matplotlib
import numpy as np
import pandas as pd
import pytest
from stores import ask_mlflow
from support import ROOT, VALUE, small_data
from terminal import SMALL, typed

import aide_repro
from aide_repro.conformance import check
from aide_repro.study.sweeps import Sweeps
from aide_repro.user_files import load_method


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("a user")


def command(folder, *arguments, **environment):
    line = [sys.executable, "-m", "aide_repro", *map(str, arguments)]
    done = subprocess.run(line, cwd=folder, capture_output=True, text=True, env=os.environ | environment)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.slow
def test_a_run_on_a_users_file_leaves_weights_that_apply_to_the_raw_data(folder):
    X, y = small_data()
    X = np.insert(X[X.any(axis=1)], 3, 0.0, axis=1)
    y = y[: len(X)]
    lines = [
        f"{label:+.0f} " + " ".join(f"{j + 1}:{v}" for j, v in enumerate(row) if v)
        for row, label in zip(X, y, strict=True)
    ]
    (folder / "mes données.svm").write_text("\n".join(lines))
    typed(folder, "run", "dataset=file", "dataset.path='~/mes données.svm'", "hydra.run.dir=mine", HOME=str(folder))
    summary, w = json.loads((folder / "mine/summary.json").read_text()), np.load(folder / "mine/weights.npy")
    z = X / np.sqrt((X**2).sum(axis=1).mean()) @ w[:-1] + w[-1]
    curve = pd.read_csv(folder / "mine/curve.csv")
    assert curve["objective"].iloc[-1] == pytest.approx(VALUE["logistic"](z, y).mean() + w @ w / (2 * len(y)))
    assert list(curve)[:8] == [
        "iteration",
        "rounds",
        "bytes",
        "passes",
        "seconds",
        "objective",
        "suboptimality",
        "grad_norm",
    ]
    assert (summary["status"], summary["n"], summary["d"], w[3]) == ("converged", len(y), 27, 0)
    assert summary["data"] == "mes données.svm" and len(summary["tuning"]["trials"]) > 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run nodez=3", "Did you mean 'nodes'"),
        ("run step=1", "Did you mean 'algorithm.step'"),
        ("run algorithm=aid", "Did you mean 'aide'"),
        ("run algorithm=lbfgs algorithm.tau=1", "no setting algorithm.tau"),
        ("run dataset.path=mine.svm", "Add dataset=file"),
        ("run algorithm=dane local_solver=saga", "cannot use local_solver=saga"),
        ("run reg.c=1,10", "Add -m"),
        ("run +model=mlp", "Leave out the +"),
        ("run dataset.path=a=(b", "inner quotes"),
        ("run passes=-1", "passes must be"),
        ("run nodes=99999", "99"),
        ("run loss=squared algorithm.theory=theorem5", "δ, which is computed only for generated quadratics"),
        ("run rounds=0", "rounds must be a whole number"),
        ("run loss=huber", "YOUR_FILE.py"),
        ("run algorithm=fedavg algorithm.share=2", "algorithm.share must be at most 1"),
        ("run output_root=/proc/none", "/proc/none"),
        ("run dataset=rcv1 dataset.url=null data_dir=nowhere", "rcv1_train.binary.bz2"),
        ("run lambda=0.1", "Did you mean 'reg.lam'"),
        ("run --nodes 4", "write nodes=4."),
        ("run -m --lambda=0.1", "write reg.lam=0.1."),
        ("run --c 10", "write reg.c=10."),
        ("run --config-dri x", "Did you mean '--config-dir'"),
        ("run dataset=mine.svm", "write dataset=file dataset.path=mine.svm"),
        ("run dataset=data/mine.csv", "write dataset=file dataset.path=data/mine.csv"),
        ("run algorithm=mine", "For your own, add --config-dir"),
        ("run -m algorithm=gd,mine", "For your own, add --config-dir"),
        ("run -m algorithm=glob(zz*)", "matches nothing"),
        ("run -m seed=0,1 hydra.sweeper.max_batch_size=0", "max_batch_size must be"),
        ("run sweeps=methods hydra/sweeper=basic", "Leave out hydra/sweeper"),
        ("figures --nodes 4", "write nodes=4."),
        ("figures --jobs 0", "--jobs must be"),
        ("figures 9", "Unknown figure '9'"),
        ("figures --data subset", "Did you mean 'subsets'"),
        ("plot nowhere", "no finished runs"),
        ("figure", "Did you mean 'figures'"),
    ],
)
def test_a_mistake_gets_one_line(folder, arguments, message):
    (line,) = typed(folder, *arguments.split()).error.splitlines()
    assert line.startswith("error: ") and message in line


@pytest.mark.slow
def test_a_users_method_is_tuned_compared_and_rerun_when_edited(folder):
    shutil.copytree(ROOT / "examples/algorithm", folder / "mine_conf/algorithm")
    sweep = ["run", "-m", "--config-dir", "mine_conf", *SMALL, "algorithm=scaffold,lbfgs", "hydra.sweep.dir=both"]
    assert "add --config-dir mine_conf" in typed(folder, "run", "algorithm=scaffold").error
    assert not typed(folder, *sweep, "reg.c=1,10").error
    assert not typed(folder, "plot", "both").error
    points = pd.read_csv(folder / "both/plot.csv")
    assert set(points["line"]) == {"scaffold", "L-BFGS"} and points["panel"].nunique() == 2
    with (folder / "mine_conf/algorithm/scaffold.py").open("a") as file:
        file.write("# edited\n")
    assert typed(folder, *sweep).out.count("Reusing") == 1
    stored = aide_repro.results(folder / "outputs").query("algorithm == 'scaffold' and iteration == 10")
    assert len(stored) == 3 and (stored["suboptimality"] < 0.02).all() and (stored["algorithm.step"] > 0).all()


@pytest.mark.parametrize(
    ("right", "wrong", "broken"),
    [
        ("", "", []),
        (
            "cluster.average(local_steps)",
            "np.mean([local_steps(n) for n in cluster.nodes], 0)",
            ["communicates", "is the same in two processes"],
        ),
        ("self.step / cluster.L", "self.step / cluster.L * np.random.uniform(0.9, 1)", ["repeats itself"]),
        ("y - h *", "y - 0 *", ["halves"]),
    ],
)
def test_the_conformance_check_passes_the_example_and_catches_faults(tmp_path, right, wrong, broken):
    (tmp_path / "method.py").write_text((ROOT / "examples/algorithm/scaffold.py").read_text().replace(right, wrong))
    failed = [rule for rule, kept, _ in check(load_method(tmp_path / "method.py")[0]()) if not kept]
    assert bool(failed) == bool(broken) and all(any(rule.startswith(part) for rule in failed) for part in broken)


def test_a_users_matplotlibrc_changes_no_plot(folder):
    typed(folder, "run", *SMALL, "algorithm=lbfgs", "hydra.run.dir=one")
    typed(folder, "plot", "one", "--out", "plain")
    with matplotlib.rc_context({"text.usetex": True, "axes.formatter.use_mathtext": True, "savefig.bbox": "tight"}):
        assert not typed(folder, "plot", "one", "--out", "styled").error
    assert (folder / "styled.png").read_bytes() == (folder / "plain.png").read_bytes()


@pytest.mark.slow
def test_figures_with_a_users_suite_and_several_seeds(folder):
    (folder / "suites/suite").mkdir(parents=True)
    (folder / "suites/suite/one.yaml").write_text(
        "{name: one, rcv1: rcv1_like, covtype: rcv1_like, realsim: rcv1_like, url: rcv1_like}"
    )
    command(folder, "figures", 8, "--data", "one", "--config-dir", "suites", "--seeds", 3, "--x", "rounds", *SMALL[1:])
    points = pd.read_csv(folder / "paper_figures/one/fig8.csv")
    assert points["line"].nunique() == 5 and set(points["x_axis"]) == {"communication rounds"}
    assert (points["y_least"] <= points["y"]).all() and (points["y_least"] < points["y_greatest"]).any()
    assert "Split by label, DANE diverges" in (folder / "paper_figures/one/selection.html").read_text()
    runs = aide_repro.results(folder / "outputs").query("algorithm == 'inexact_dane' and partition == 'label'")
    assert runs["seed"].nunique() == 3 and runs["algorithm.step"].nunique() == 1
    query = "SELECT run_uuid FROM runs WHERE name = 'fig8 · one'"
    ((parent,),) = ask_mlflow(folder / "outputs", query)
    ((children,),) = ask_mlflow(folder / "outputs", f"SELECT count(*) FROM tags WHERE value = '{parent}'")
    assert children == 2 * points["line"].nunique()  # of three seeds, the first only tunes
    attached = folder / "outputs/artifacts" / parent / "artifacts/plot.png"
    assert attached.read_bytes() == (folder / "paper_figures/one/fig8.png").read_bytes()


def test_the_wheel_carries_its_configs_and_data(folder, tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")
    shown = command(folder, "run", "sweeps=fig2", "--info", "searchpath", PYTHONPATH=str(tmp_path / "site"))
    assert str(tmp_path / "site/aide_repro/conf") in shown
    assert (tmp_path / "site/aide_repro/templates/report/front.html").exists()
    assert list((tmp_path / "site/aide_repro/data/embedded").glob("covtype*"))
    assert "examples/huber.py" in command(tmp_path, "examples", PYTHONPATH=str(tmp_path / "site"))
    assert (tmp_path / "site/aide_repro/examples/algorithm/ef21.yaml").exists()


def test_the_examples_are_written_out_and_run_and_an_edit_is_never_lost(tmp_path):
    assert not typed(tmp_path, "examples", "mine").error and not typed(tmp_path, "examples", "mine").error
    assert not typed(tmp_path, "run", "--config-dir", "mine", *SMALL[:-1], "algorithm=ef21", "rounds=110").error
    last = aide_repro.results(tmp_path / "outputs").iloc[-1]
    assert (last["iteration"], last["max_rounds"], last["bytes_up"]) == (110, 110, 110 * 6 * 12)
    (tmp_path / "mine/huber.py").write_text("mine")
    assert "is not our example" in typed(tmp_path, "examples", "mine").error
    assert (tmp_path / "mine/huber.py").read_text() == "mine"


@pytest.mark.parametrize(
    ("words", "iterations"), [("", 100), ("rounds=300", None), ("rounds=300 iterations=100", 100), ("rounds=null", 100)]
)
def test_with_rounds_iterations_counts_only_if_it_is_set(words, iterations):
    assert Sweeps([]).job(words.split()).options.iterations == iterations


def test_the_command_can_draw_and_print_with_a_notebooks_back_end_and_latin_1_output():
    program = "from aide_repro import cli; cli.main(); import matplotlib as m; print('\\u03bb', m.get_backend())"
    settings = {"MPLBACKEND": "module://absent.backend_inline", "PYTHONIOENCODING": "latin-1"}
    done = subprocess.run([sys.executable, "-c", program], cwd=ROOT, env=os.environ | settings, capture_output=True)
    assert done.stdout.endswith(b"\\u03bb agg\n")
