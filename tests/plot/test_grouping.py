"""For random sets of runs, the panels, lines and tables say nothing false. The truth is worked out here, naively."""

import io
import itertools
import re

import matplotlib.style
import numpy as np
import pandas as pd
import pytest
from stores import composed

from aide_repro import UserError, costs, results
from aide_repro.experiment.result import Result
from aide_repro.experiment.table import asked_table
from aide_repro.plot.draw import _SETTINGS, _for_a_screen, save
from aide_repro.plot.tables import cost_tables, write_tables
from aide_repro.plot.view import View
from aide_repro.plot.wording import with_formulas

USUAL = {"algorithm": "aide", "data": "rcv1", "loss": "logistic", "c": 1, "nodes": 8, "partition": "random"}
USUAL |= {"passes": 1, "tau": "tune", "tol": 1e-8, "seed": 0}
OTHER = {"algorithm": ["inexact_dane", "lbfgs"], "data": ["url"], "loss": ["squared"], "c": [10], "nodes": [2, 16]}
OTHER |= {"partition": ["label"], "passes": [4], "tau": [0.5], "tol": [1e-5]}
TITLES = {"aide": "AIDE", "inexact_dane": "InexactDANE", "lbfgs": "L-BFGS"}


def effective(given):
    """Without the settings that its method lacks."""
    settings = USUAL | given
    lacks = {"aide": [], "inexact_dane": ["tau"]}.get(settings["algorithm"], ["tau", "passes"])
    return settings | dict.fromkeys(lacks)


def result(speed, **given):
    """The error falls by `speed` decades in each iteration, which takes two rounds. There are 40 at the most."""
    run, config = effective(given), composed()
    own = {name: run[name] for name in ("passes", "tau") if run[name] is not None}
    config |= {name: run[name] for name in ("nodes", "partition", "tol", "seed")} | {
        "reg": {"c": run["c"], "lam": None}
    }
    config |= {"algorithm": {"name": run["algorithm"], **own}, "dataset": {"name": run["data"]}}
    errors = 10 ** (-speed * np.arange(41.0))
    errors = errors[: 1 + np.count_nonzero(errors >= run["tol"])]
    t, tuned = np.arange(len(errors)), {"tau": speed} if run["tau"] == "tune" else {}
    curve = {"iteration": t, "rounds": 2 * t, "bytes": 16 * t, "objective": errors, "suboptimality": errors}
    summary = {name: run[name] for name in ("data", "algorithm", "loss")} | {"key": repr(run), "status": "converged"}
    summary |= {"n": 100, "d": 5, "lam": 0.01 / run["c"], "L": 1, "node_smoothness": 1, "delta": None}
    summary |= {"f_star": 0.0, "f_star_error": 0.0, "params": own | tuned, "provenance": {"config": config, "data": {}}}
    summary["tuning"] = {"tuned": [*tuned], "trials": [], "cost": {"trials": len(tuned), "rounds": 700 * len(tuned)}}
    return Result(summary, pd.DataFrame(curve).to_csv(index=False).encode())


def figure_of(runs, **view):
    return View(**view).figure(asked_table(runs))


def words(run):
    """How a heading or a label would state each of its settings."""
    said = {
        "algorithm": TITLES[run["algorithm"]],
        "data": run["data"],
        "loss": run["loss"],
        "nodes": f"K = {run['nodes']}",
    }
    said |= {"c": {1: "λ = 1/N", 10: "λ = 1/(10N)"}[run["c"]], "partition": f"{run['partition']} split"}
    said |= {"passes": {1: "1 pass", 4: "4 passes"}.get(run["passes"]), "tol": f"tol = {run['tol']:g}"}
    return said | {"tau": run["tau"] and f"tau = {run['tau']}"}


@pytest.mark.parametrize("seed", range(25))
def test_only_seeds_are_merged_and_every_word_and_cell_is_true(seed):
    rng, drawn = np.random.default_rng(seed), []
    varied = rng.choice(list(OTHER), 4, replace=False)
    for _ in range(rng.integers(2, 7)):
        drawn.append(
            effective({name: [USUAL[name], *OTHER[name]][rng.integers(1 + len(OTHER[name]))] for name in varied})
        )
    experiments = list({repr(each): each for each in drawn}.values())
    speeds = [rng.uniform(0.1, 0.9, rng.integers(1, 5)) for _ in experiments]
    runs = [
        result(v, **each | {"seed": k})
        for each, own in zip(experiments, speeds, strict=True)
        for k, v in enumerate(own)
    ]
    view = [{}, {"lines": ["nodes"]}, {"lines": ["algorithm"], "panels": ["partition"]}, {"lines": ["data"]}][seed % 4]
    figure = figure_of([runs[k] for k in rng.permutation(len(runs))], **view)

    seen, cells = {}, [row for table in cost_tables(figure, "rounds") for _, row in table.cells.iterrows()]
    for (panel, line), row in zip(figure.lines(), cells, strict=True):
        # A line is known by its first step, which is the median of exactly one experiment's seeds.
        (k,) = [k for k, own in enumerate(speeds) if line.y[1] == pytest.approx(np.median(10**-own), rel=1e-9)]
        said, truth = (
            set(re.split(r", |\n", f"{panel.title}, {line.label}".replace("loss = ", ""))),
            words(experiments[k]),
        )
        assert said - {"N = 100", f"reg.c = {experiments[k]['c']}"} <= set(truth.values()), "all that is said is true"
        assert truth["data"] in said and line.seeds == len(speeds[k])
        said |= {truth["c"]} if f"reg.c = {experiments[k]['c']}" in said else set()
        for name in truth:
            is_different = len({each[name] for each in experiments} - {None}) > 1
            assert truth[name] in said or not (truth[name] and is_different), f"the difference in {name} is named"
        for level, cell in row.items():
            needed = np.ceil(-np.log10(float(level)) / speeds[k])
            last = np.minimum(np.ceil(-np.log10(experiments[k]["tol"]) / speeds[k]), 40)
            assert cell == np.median(np.where(needed <= last, 2 * needed, np.inf))
        assert float(row.index[-1]) == min(each["tol"] for each in experiments)
        seen[k] = panel.title, line.label
    assert len(set(seen.values())) == len(seen) == len(cells) == len(experiments)


def test_two_data_sets_never_share_a_panel_unasked_but_two_splits_may():
    figure = figure_of([result(0.3, nodes=16, partition="label"), result(0.3, algorithm="lbfgs", nodes=2)])
    assert [(panel.title, line.label) for panel, line in figure.lines()] == [
        ("rcv1, N = 100\nlogistic, λ = 1/N", "AIDE, K = 16, label split"),
        ("rcv1, N = 100\nlogistic, λ = 1/N", "L-BFGS, K = 2, random split"),
    ]
    assert len(figure_of([result(0.3), result(0.3, algorithm="lbfgs", data="url")]).rows[0]) == 2


def test_the_values_of_one_methods_setting_are_lines_and_may_be_named_by_a_formula(tmp_path):
    figure = figure_of([result(0.3, tau=0.1), result(0.5, tau=0.2)], labels={"tau": r"$\tau$", "rcv1": "$5 or $6"})
    save(figure, tmp_path / "x", width=3.3)
    points, latex = pd.read_csv(tmp_path / "x.csv"), (tmp_path / "x_rounds.tex").read_text()
    assert set(points["line"]) == {r"$\tau$ = 0.1", r"$\tau$ = 0.2"} and points["panel"].nunique() == 1
    assert r"$\tau$ = 0.1 & 14 &" in latex and r"\$5 or \$6" in latex and "K = 8}" in latex
    assert with_formulas(r"$\input{secret}$") == r"$\input{secret}$"


def test_a_long_legend_stays_within_the_picture():
    figure = figure_of([result(0.3), result(0.3, algorithm="lbfgs")], labels={"aide": "WWWW " * 30})
    with matplotlib.style.context(_SETTINGS):
        canvas = _for_a_screen(figure)
        assert canvas.legends[0].get_window_extent().x1 <= canvas.bbox.x1


def test_a_table_says_what_its_runs_were_tuned_for_and_what_that_cost(tmp_path):
    (table,) = cost_tables(figure_of([result(0.3), result(0.3, algorithm="lbfgs")]), "rounds")
    assert table.notes == [
        "Tuned for 100 iterations, or until the error was below 1e-08.",
        "Further rounds for the search: AIDE: 700.",
    ]


SWEEP = [(0.61, {"passes": 1}), (1.21, {"passes": 4}), (0.1, {"passes": 16}), (0.31, {"algorithm": "lbfgs"})]


def test_a_cost_against_a_setting_has_a_level_line_for_a_method_that_lacks_it(tmp_path):
    runs = [result(speed * (1 + seed), seed=seed, **given) for speed, given in SWEEP for seed in (0, 1)]
    figure = figure_of(runs, x="passes", to=1e-6)
    ((panel, aide), (_, lbfgs)) = figure.lines()
    assert panel.log_x and aide.x.tolist() == lbfgs.x.tolist() == [1, 4, 16] and lbfgs.y.tolist() == [30] * 3
    assert aide.y.tolist() == [15, 8, np.inf] and aide.band[0].tolist() == [10, 6, 60]
    write_tables(figure, tmp_path / "x")
    table = pd.read_csv(tmp_path / "x_rounds.csv", index_col="line").drop(columns="panel").fillna(-1)
    assert table.to_dict("index") == {
        "AIDE": {"1": 15, "4": 8, "16": -1, "tuning_rounds": 700},
        "L-BFGS": {"1": 30, "4": 30, "16": 30, "tuning_rounds": 0},
    }


def test_level_lines_differ_in_grey_too():
    others = "lbfgs", "master_lbfgs", "newton", "gd", "agd", "giant", "commdir"
    runs = [result(0.3, passes=passes) for passes in (1, 4)] + [result(0.3, algorithm=name) for name in others]
    looks = [(line.style.marker, line.style.dashes) for _, line in figure_of(runs, x="passes", to=1e-6).lines()]
    assert len(set(looks)) == 1 + len(others)


def test_a_tuned_value_is_a_level_line_beside_the_swept_ones():
    runs = [result(0.31, tau=0.1), result(0.61, tau=0.2), result(1.21)]
    lines = [line for _, line in figure_of(runs, x="algorithm.tau", to=1e-6, y="bytes").lines()]
    assert [(line.label, line.y.tolist()) for line in lines] == [("AIDE", [320, 160]), ("AIDE, tau = tune", [80, 80])]


def test_where_no_run_arrives_the_panel_says_so(tmp_path):
    figure = figure_of([result(0.01, nodes=2), result(0.01, nodes=4)], x="nodes", to=1e-6)
    assert [text.get_text() for text in _for_a_screen(figure).axes[0].texts] == ["no run reaches 1e-06"]
    save(figure, tmp_path / "x")


def test_where_keeps_the_runs_that_match_and_the_methods_that_lack_the_setting():
    runs = [result(speed, c=c, **given) for (speed, given), c in itertools.product(SWEEP, (1, 10))]
    figure = figure_of(runs, where=[("passes", ["8/2"]), ("reg.c", ["1e1"])])
    assert [(panel.title[-18:], line.label) for panel, line in figure.lines()] == [
        ("λ = 1/(10N), K = 8", name) for name in ("AIDE", "L-BFGS")
    ]


def test_costs_loses_no_method_when_it_is_grouped(tmp_path):
    for number, (speed, given) in enumerate(SWEEP):
        (tmp_path / str(number)).mkdir()
        for name, content in result(speed, **given).files.items():
            (tmp_path / str(number) / name).write_bytes(content)
    table = costs(results(sweep=tmp_path), to=1e-6)
    assert table["reached"].tolist() == [True, True, False, True] and table["bytes"].isna().tolist()[2]
    by_passes = table.groupby(["algorithm", "local_passes"], sort=False)["rounds"].min().dropna().to_dict()
    assert by_passes == {("aide", 1): 20, ("aide", 4): 10, ("lbfgs", "none"): 40}
    with pytest.raises(UserError, match="takes a table from"):
        costs(pd.read_csv(io.StringIO("rounds\n1")))


def changed(run, **provenance):
    return Result(run.summary | {"provenance": run.summary["provenance"] | provenance}, run.curve_csv)


def test_a_file_that_changed_between_two_runs_is_named():
    runs = [result(0.3), changed(result(0.3, algorithm="lbfgs"), data={"sha256": "edited"})]
    assert all(re.search(r", dataset.file version = \w{6}$", line.label) for _, line in figure_of(runs).lines())
    runs = [changed(result(0.3, nodes=k), code={"algorithm": k, "loss": ""}) for k in (2, 4)]
    lines = [line for _, line in figure_of(runs, lines=["algorithm"], x="nodes", to=1e-6).lines()]
    assert [(line.label[:-6], line.x.tolist()) for line in lines] == [("AIDE, code version = ", [k]) for k in (2, 4)]


def test_each_of_a_methods_titles_names_its_own_line():
    runs = [result(0.3, algorithm="inexact_dane", passes=passes) for passes in (1, 4)] + [
        result(0.3, algorithm="lbfgs")
    ]
    for run, title in zip(runs, ("Light", "Heavy"), strict=False):
        run.config["algorithm"]["title"] = title
    assert [line.label for _, line in figure_of(runs).lines()] == ["Light, 1 pass", "Heavy, 4 passes", "L-BFGS"]


def test_an_option_that_some_runs_change_is_named_at_its_default_too():
    runs = [result(0.31, seed=seed) for seed in range(3)]
    for run, given in zip(runs, ({}, {"score_every": 4}, {"optimum": 0.0}), strict=True):
        run.config.update(given, seed=0)
    lines = figure_of(runs, x="score_every", to=1e-6).lines()
    assert [(panel.title.splitlines()[0], line.label, line.x.tolist()) for panel, line in lines] == [
        ("optimum = solve", "AIDE", [1, 4]),
        ("optimum = 0", "AIDE", [1]),
    ]


def test_a_run_without_a_value_on_the_axis_is_not_lost():
    runs = [result(0.31, seed=seed) for seed in range(3)]
    for run, rounds in zip(runs, (None, 50, 100), strict=True):
        run.config.update(rounds=rounds, seed=0, data="a user's key", iteration=7)
    lines = [(line.label, line.y.tolist()) for _, line in figure_of(runs, x="rounds", to=1e-6).lines()]
    assert lines == [("AIDE, max_rounds = null", [40, 40]), ("AIDE", [40, 40])]
