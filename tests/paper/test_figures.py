import io
from types import SimpleNamespace

import matplotlib.figure
import numpy as np
import pandas as pd
import pytest
from hydra import compose, initialize_config_dir
from made_up import T, run
from PIL import Image
from stores import sweeps as shared_sweeps
from support import ROOT, SHARED, small_data

from aide_repro import UserError, solve
from aide_repro.algorithms import METHODS
from aide_repro.experiment.run_settings import Settings, budgeted
from aide_repro.paper.catalogue import FIGURES, build
from aide_repro.paper.poster import points
from aide_repro.paper.report.pages import Report, Shown
from aide_repro.paths import CONF
from aide_repro.plot import measures, style, wording
from aide_repro.plot.curves import curve_panels
from aide_repro.plot.draw import _save_small_png, save
from aide_repro.plot.grouping import split
from aide_repro.plot.model import Figure
from aide_repro.plot.positions import layout
from aide_repro.plot.tables import write_tables
from aide_repro.study.sweeps import Sweeps, plain

JOBS = {"fig1": 9 + 10 + 10, "fig2": 18, "fig3": 18, "fig4": 18, "fig5": 18, "fig6": 40, "fig7": 36, "fig8": 15}


def one_panel(table, lines, x):
    (panel,) = curve_panels(split(table, lines, more_lines=True), x)
    return panel


def test_every_sweep_has_a_figure_and_the_papers_have_all_their_runs():
    assert {path.stem for path in (ROOT / "sweeps").iterdir()} == set(FIGURES)
    sweeps = shared_sweeps("suite=paper")
    jobs = {name: sweeps.jobs(name) for name in FIGURES}
    assert {name: len({(job.caption, repr(job.options), job.method) for job in jobs[name]}) for name in JOBS} == JOBS
    with initialize_config_dir(str(CONF), version_base="1.3"):
        for name, sweep in jobs.items():  # the quick expansion is Hydra's own
            overrides = sweep[-1].overrides
            composed = budgeted(plain(compose("config", [f"sweeps={name}", *overrides])), overrides)
            assert sweep[-1].config == Settings(composed).config


def test_a_sweep_sees_an_override_of_its_suite():
    def data(*overrides):
        return {job.config["dataset"]["name"] for job in Sweeps(["suite=demo", *overrides]).jobs("fig8")}

    assert data("suite.realsim=url_like") == data() - {"realsim_like"} | {"url_like"}
    with pytest.raises(UserError, match="cannot be swept"):
        data("suite.realsim=url_like,rcv1_like")


def test_a_line_is_the_median_and_range_of_the_seeds():
    others = [run(speed, seed=seed, tuning_seed=0) for seed, speed in ((1, 0.01), (2, 0.02), (3, 0.05))]
    (line,) = one_panel(pd.concat(others), ["algorithm"], "rounds").lines
    np.testing.assert_allclose([line.x[-1], line.y[-1], line.band[0][-1], line.band[1][-1]], [200, 1e-2, 1e-5, 1e-1])


def test_a_tables_cost_is_the_median_over_the_seeds(tmp_path):
    """Each seed gains 0.15 decades an iteration, at a price of its own."""
    seeds = [contender("gd", 0.151, price, rounds=price * T, seed=price, tuning_seed=0) for price in (1, 3, 11)]
    write_tables(Figure("", [[one_panel(pd.concat(seeds), ["algorithm"], "bits_up")]]), tmp_path / "x")
    assert pd.read_csv(tmp_path / "x_rounds.csv")["1e-06"].tolist() == [40 * 3]
    assert pd.read_csv(tmp_path / "x_bits_up.csv")["1e-06"].tolist() == [40 * 3 * 8]
    assert "bits sent by a node}" in (latex := (tmp_path / "x_bits_up.tex").read_text())
    assert r"GD & 336 & 648 & 960 & 1,272 & 1,608 \\" in latex
    board = build("methods", pd.concat(seeds).assign(d=5), "iteration").board
    assert [block.costs[0, 0] for block in board.blocks] == [40 * 3, 40 * 3]


def test_results_from_python_share_axes_with_a_legend_and_no_type_3_font():
    X, y = small_data()
    axes, pdf = matplotlib.figure.Figure().subplots(), io.BytesIO()
    with matplotlib.rc_context():
        for name, settings in (("gd", {"step": 1}), ("lbfgs", {}), ("gd", {"step": 0.5}), ("lbfgs", {"seed": 1})):
            solve(X, y, name, iterations=3, **settings).plot("bits_up", ax=axes)
        solve(X, y, "lbfgs", iterations=3).plot("bits_up", ax=axes, label="mine", c="red")
        axes.figure.savefig(pdf, format="pdf")
    legend = [text.get_text() for text in axes.get_legend().get_texts()]
    assert legend == ["GD, step = 1", "L-BFGS, run 1", "GD, step = 0.5", "L-BFGS, run 2", "mine"]
    assert len({(line.get_marker(), line.get_linestyle()) for line in axes.lines}) == 5
    assert axes.lines[4].get_color() == "red" and axes.lines[0].get_xdata()[1] == 64 * (X.shape[1] + 1)
    assert b"/Type3" not in pdf.getvalue()


def test_curves_stop_at_the_accuracy_of_f_star_or_fall_back_on_the_gradient():
    assert measures.error(run(0.2, f_star_error=1e-9)).min() == pytest.approx(1e-8)
    panel = one_panel(run(0.2, f_star=None, grad_norm=3.0), [], "iteration")
    assert "no certified f*" in panel.y_label and set(panel.lines[0].y) == {3.0}


def test_a_users_setting_may_have_any_name_and_value():
    keys = ["algorithm.memory", "algorithm.p", "algorithm.start", "local_passes"]
    assert (
        wording.label(dict(zip(keys, [64.0, 1 / 6, 0.5, 0.5], strict=True)), {})
        == "memory = 64, p = 1/6, start = 0.5, 1/2 pass"
    )
    assert wording.label(dict(zip(keys, [True, np.inf, "previous", "[1, 2]"], strict=True)), {}) == (
        "memory = True, p = inf, start = previous, [1, 2] passes"
    )
    assert (
        wording.label(dict(zip(["tol", "algorithm.tol"], [0.1, 1.0000001], strict=True)), {})
        == "tol = 0.1, algorithm.tol = 1.0000001"
    )


@pytest.mark.parametrize("by", [["algorithm", "local_passes"], ["local_passes"]])
def test_no_two_lines_look_alike_even_in_grey(by):
    names = [*METHODS, "newton", "master_lbfgs", *(f"mine{k}" for k in range(9))]
    variants = [(name, 1) for name in dict.fromkeys(names if "algorithm" in by else ["aide"])] + [
        ("aide", passes) for passes in range(2, 40)
    ]
    table = pd.concat(run(0.1, algorithm=name, local_passes=passes) for name, passes in variants)
    looks = [line.style for line in one_panel(table, by, "rounds").lines]
    assert len({(look.marker, look.hollow, look.dashes) for look in looks}) == len(looks) == len(table.groupby(by))


def test_each_method_has_a_colour_and_a_marker_of_its_own():
    ours = list(style.LOOKS.values())
    assert set(METHODS) <= set(style.LOOKS) and len({look.mark for look in ours}) == len(ours)
    assert len({look.colour for look in style.of_methods([*style.LOOKS, "mine", "yours"])}) == len(ours) + 2


def test_a_small_png_looks_like_the_picture_in_full_colour(tmp_path):
    canvas = matplotlib.figure.Figure()
    axes = canvas.subplots()
    axes.plot(np.random.default_rng(0).random((20, 10)), marker="o")
    for k in range(10):  # a band's pale colour is all that ties it to its line
        axes.axhspan(k + 2, k + 3, color=f"C{k}", alpha=0.2)
    canvas.savefig(full := tmp_path / "full.png", dpi=125)
    _save_small_png(canvas, small := tmp_path / "small.png")
    exact, rounded = (np.asarray(Image.open(file).convert("RGB"), int) for file in (full, small))
    errors = abs(exact - rounded).max(axis=2)
    assert errors.mean() < 0.5 and np.median(errors[(exact < 255).any(axis=2)]) == 0
    assert small.stat().st_size < full.stat().st_size / 2


def test_tables_hold_the_numbers_and_users_text_stays_text(tmp_path):
    name = r"=1+1 <b>$\oops_{$ 50%"
    table = pd.concat(
        [run(0.0999, data=name), run(-9.0 * (np.arange(101) > 3), data=name, algorithm="aide", status="diverged")]
    )
    figure = Figure("title", [[one_panel(table, ["algorithm"], "iteration")]])
    save(figure, tmp_path / "x")
    report = Report(tmp_path / "index.html", name, " ".join)
    report.update({"fig2": Shown(figure, SimpleNamespace(table=table, results=[]))})
    report.write({("fig3", name): "skipped"})
    assert (tmp_path / "x.png").read_bytes()[1:4] == b"PNG" and (tmp_path / "x.pdf").read_bytes()[:4] == b"%PDF"
    plotted, rounds = pd.read_csv(tmp_path / "x.csv"), pd.read_csv(tmp_path / "x_rounds.csv")
    np.testing.assert_allclose(plotted["y"], table["suboptimality"])
    assert plotted.groupby("line")["diverged"].all().to_dict() == {"AIDE": True, "InexactDANE": False}
    assert rounds.iloc[0, 2:6].tolist() == [42, 82, 122, 162] and rounds.iloc[1, 2:].isna().all()
    assert plotted["panel"][0].startswith("'=") and rounds["panel"][0].startswith("'=")
    assert r"\$\textbackslash{}oops\_\{\$ 50\%" in (tmp_path / "x_rounds.tex").read_text()
    assert "<b>$" not in (page := (tmp_path / "index.html").read_text()) and "&lt;b&gt;$" in page


def test_the_comparisons_run_at_the_authors_lengths():
    sweeps = Sweeps(["suite=demo"])
    assert {(job.options.c, job.options.iterations) for job in sweeps.jobs("fig4")} == {
        (1, 150),
        (10, 500),
        (100, 2000),
    }


def test_the_shipped_points_are_the_shared_ones_and_gaps_are_measured_in_decades():
    if SHARED.is_dir():
        assert points().equals(pd.read_csv(SHARED / "published_points.csv"))
    ours = run(0.1, dataset="covtype_unscaled", loss="smoothed_hinge")
    gaps = build("published", ours, "iteration").gaps
    assert gaps[["iteration", "published", "ours", "gap"]].to_numpy().tolist() == [
        [30, -6.5, -3, 3.5],
        [60, -9.1, -6, 3.1],
        [90, -11.7, -9, 2.7],
    ]
    assert build("published", ours.assign(dataset="rcv1_like", **{"dataset.generator": "text"}), "iteration") is None


def test_figures_2_to_5_have_titles_of_their_own_and_rows_end_together():
    tables = [run(0.1, data="rcv1"), run(0.1, data="rcv1", nodes=64), run(0.1, data="covtype"), run(0.1, data="real")]
    assert len({build("fig2", table, "iteration").title for table in tables}) == 4
    panel = one_panel(tables[0], [], "iteration")
    three, two, one = (row.panels for row in layout(Figure("", [[panel] * 3, [panel] * 2, [panel]])).rows)
    assert two[-1].left + two[-1].width == pytest.approx(3 * three[0].width) and one[0].width == three[0].width


def test_a_networks_winner_is_named_only_where_the_seeds_ranges_are_apart():
    def winners(aide, lbfgs):
        runs = [contender("lbfgs", speed, 1, seed=seed) for seed, speed in enumerate(lbfgs)]
        for passes in (1, 4):  # with one pass it never gets there
            own = [speed if passes == 4 else 0.001 for speed in aide]
            runs += [contender("aide", speed, 1, seed=seed, local_passes=passes) for seed, speed in enumerate(own)]
        figure = build("networks", pd.concat(runs), "iteration")
        return {panel.title.splitlines()[1] for row in figure.rows for panel in row}

    assert winners(aide=(0.9, 0.8), lbfgs=(0.3, 0.001)) == {"winner: AIDE"}
    assert winners(aide=(0.9, 0.2), lbfgs=(0.3, 0.25)) == {"winner: none"}
    assert winners(aide=(0.9,), lbfgs=(0.3,)) == {"winner: none on one seed"}


def contender(algorithm, speed, bytes_a_round, trials=0, **columns):
    spent = dict.fromkeys(("bytes", "bytes_up", "bytes_down", "busiest_link_bytes"), bytes_a_round * T)
    facts = {"local_passes": None, "local_solver": None, "tuning_trials": trials, "tuning_rounds": 100 * trials}
    work = {"rounds": T, "passes": T, "slowest_node_seconds": 0 * T}
    return run(speed, algorithm=algorithm, **spent | facts | work | columns)


def test_the_table_of_methods_has_costs_to_1e_6_the_tuning_and_our_losses():
    table = pd.concat(
        [contender("gd", 0.01, 1), contender("dane_hb", 0.301, 1e6, 40), contender("subspace_dane", 0.601, 8e6)]
    )
    figure = build("methods", table.assign(d=5), "iteration")
    shown = figure.table[["method", "rounds", "kB up", "wan (s)", "tuning", "beats ours in"]].to_numpy().tolist()
    assert shown == [
        ["subspace DANE (ours)", "10", "80,000", "6.9", "none", ""],
        ["DANE-HB", "20", "20,000", "2.6", "40 trials, 4,000 rounds", "bytes"],
        ["GD", "ends at 1e-01", "", "", "none", ""],
    ]
    assert "(held out), subspace DANE (ours) wins in rounds" in figure.finding and "number 1 of 3" in figure.finding
    assert "0.50 in rounds (DANE-HB), 4.00 in bytes (DANE-HB)" in figure.finding


def test_the_race_names_a_tie_where_seeds_overlap_and_no_winner_that_diverged():
    speeds = {"subspace_dane": (0.601, 0.601, 0.301), "dane_hb": (0.401, 0.401, 0.401)}  # 10 to 20 rounds, and 15
    runs = [contender(name, speed, 1, seed=seed) for name in speeds for seed, speed in enumerate(speeds[name])]
    figure = build("methods", pd.concat([*runs, contender("gd", 7.0, 1, status="diverged")]).assign(d=5), "iteration")
    assert "subspace DANE (ours) and DANE-HB tie in rounds" in figure.finding
    assert figure.table["rounds"].tolist() == ["10 (10–20)", "15", "diverges"]
    assert not figure.table["beats ours in"].any()


def test_subspace_dane_is_set_against_the_best_rival_of_each_setting():
    speeds = {1: (0.601, 0.301, 0.151), 100: (0.151, 0.01, 1.21)}
    names = "subspace_dane", "dane_hb", "commdir"
    table = pd.concat(
        contender(name, speed, 1, **{"reg.c": c}) for c in speeds for name, speed in zip(names, speeds[c], strict=True)
    )
    figure = build("subspace", table, "iteration")
    assert figure.table["ours ÷ the best rival"].tolist() == ["0.50", "8.00"]
    assert "2.00 in rounds and 2.00 in bytes with K = 8, random split, where it needs more rounds in 1 of 2" in (
        figure.finding
    )


def test_in_bytes_only_rivals_within_twice_our_rounds_count():
    rivals = contender("dane_hb", 0.301, 8), contender("commdir", 0.151, 0.1)  # 20 rounds and 40, to our 10
    figure = build("subspace", pd.concat([contender("subspace_dane", 0.601, 4), *rivals]), "iteration")
    assert figure.table["the same in bytes"].tolist() == ["0.25"]


def test_the_scoreboard_ranks_every_method_and_leaves_other_problems_out():
    speeds = {"gd": 0.01, "subspace_dane": 0.301, "admm": 0.151, "newton": 1.21}
    usual = [contender(name, speed, 1e3, **{"dataset.bias": True}) for name, speed in speeds.items()]
    without = contender("admm", 3.01, 1e3, **{"dataset.bias": False})
    figure = build("methods", pd.concat([*usual, without]).assign(d=5), "iteration")
    assert figure.board.methods == ["Newton", "subspace DANE (ours)", "ADMM", "GD"]
    assert figure.board.blocks[0].texts == [["5"], ["20"], ["40"], ["ends at 1e-01"]]
    assert "ADMM goes from 40 rounds to 2 rounds" in figure.finding
