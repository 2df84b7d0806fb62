"""Every figure and every claim, from the invented results of the very jobs in sweeps/."""

import pytest
from invented import invented
from report_pages import broken_links, links, words
from stores import sweeps

from aide_repro.paper.catalogue import FIGURES, build
from aide_repro.paper.claims import CLAIMS
from aide_repro.paper.report.pages import Report, Shown
from aide_repro.study.study import Study

PANELS_IN_THE_PAPER = {"fig1": [3, 2, 2], "fig6": [4, 4], "fig7": [4, 4], "fig8": [3]}  # in each row
PANELS_IN_THE_PAPER |= {f"fig{number}": [3, 3] for number in (2, 3, 4, 5)}


def test_every_figure_and_claim_and_their_pages(tmp_path):
    """One test, so that the report is made once."""
    shown = {}
    for name in FIGURES:
        study = Study(name, list(map(invented, sweeps("suite=paper").jobs(name))))
        shown[name] = Shown(build(name, study.table, "iteration"), study)
    report = Report(tmp_path / "index.html", "demo", lambda names: f"aide-repro figures {' '.join(names)}")
    report.update(shown)
    report.write({})

    check_figures({name: each.figure for name, each in shown.items()})
    check_claims([report.judgements[claim] for claim in CLAIMS])
    check_pages(report)


def check_pages(report):
    folder = report.path.parent
    assert len(words(report.path)) <= 3000
    for name, each in report.shown.items():  # drawing them would take a minute
        tables = ["_gaps.csv"] * (each.figure.gaps is not None) + ["_table.csv"] * (each.figure.table is not None)
        for suffix in (".png", ".pdf", ".csv.gz", *tables):
            (folder / f"{name}{suffix}").touch()
    assert not broken_links(folder)

    leads_to = {page.name: links(page) for page in folder.glob("*.html")}
    assert {file for file, _ in leads_to["index.html"] if file.endswith(".png")} == {
        f"{name}.png" for name in PANELS_IN_THE_PAPER
    }
    for page, own in leads_to.items():
        assert (page, "") in leads_to["index.html"] and ("index.html", "verdicts") in own
    for name, entry in FIGURES.items():
        page = f"{entry.page.name}.html"
        assert ("tables.html", name) in leads_to[page] and (page, name) in leads_to["tables.html"]
        assert (("searches.html", name) in leads_to[page]) == ((page, name) in leads_to["searches.html"])


def check_figures(figures):
    for name, figure in figures.items():
        for panel in (panel for row in figure.rows for panel in row):
            labels = [line.label for line in panel.lines]
            assert len(set(labels)) == len(labels) > 1, f"each panel of {name} compares lines that can be told apart"
    assert {name: [len(row) for row in figures[name].rows] for name in PANELS_IN_THE_PAPER} == PANELS_IN_THE_PAPER

    def iterations(name, row, column):
        """To 1e-14, where the runs stop."""
        return {line.label: line.x[-1] for line in figures[name].rows[row][column].lines}

    assert iterations("fig2", 0, 1) == {"InexactDANE": 89, "AIDE": 50, "CoCoA+": 500}
    assert iterations("fig7", 1, 0) == {"K = 4": 40, "K = 8": 40, "K = 16": 40, "K = 32": 40, "K = 64": 80}
    assert iterations("fig1", 2, 0) == iterations("fig7", 1, 0)
    assert list(iterations("fig1", 1, 0)) == list(iterations("fig6", 0, 0))
    assert list(iterations("fig6", 0, 0)) == ["1/6 pass", "1/3 pass", "1 pass", "2 passes", "4 passes"]
    for name, said in {
        "momentum": "are 11 and 33 with ramp and replacement; 11 and 33 with ramp and permutation; 33 and 97 with",
        "start": "Algorithm 2 needs 2.00 times the iterations",
        "bias": "ends at 1e-04 with the bias column and at 1e-08 without",
        "best_step": "is 2.00 on the random split, and 1.84 on the split by label",
        "tau": "the tuned τ (2.0e+00) needs 57 iterations; our rule's τ, with restarts (1.0e-02) needs 114 iterations",
        "coarse_step": "we chose because it fits the poster",
    }.items():
        assert said in figures[name].finding
    by_delta, by_smoothness = figures["lower_bound"].rows[0]
    assert by_delta.lines[-1].y.tolist() == [9, 18, 35, 67] and by_smoothness.lines[-1].y.tolist() == [18] * 3
    assert all("step fixed at 2/L" in panel.x_label for panel in figures["tau"].rows[0])
    levels = {line.label: line.y[0] for line in figures["tau"].rows[0][0].lines}
    assert (levels["AIDE with nothing to tune (ours)"], levels["the fully tuned AIDE"]) == (114, 57)
    assert [panel.x_limit for panel in figures["fig2"].rows[0][:2]] == [2 * iterations("fig2", 0, 0)["AIDE"], 2 * 89]
    assert ["fitted" in panel.title for panel in figures["two_nodes"].rows[0]] == [False, True, False]
    assert "step 1.84" in figures["best_step"].rows[0][0].title
    deltas, ratios, _, gains = ([line.y.tolist() for line in panel.lines] for panel in figures["similarity"].rows[0])
    assert deltas[0] == pytest.approx([0.002, 0.008, 0.032]) and ratios[2] == pytest.approx([0.2, 0.8, 3.2])
    assert gains[0] == pytest.approx([1, 2**0.5, 2]) and gains[2] == pytest.approx([4**0.6] * 3)
    board = figures["methods"].board
    assert board.methods[0] == "subspace DANE (ours)" and [each.costs[0, 0] for each in board.blocks] == [12, 24_000]


def check_claims(judgements):
    assert not [each.claim.text for each in judgements if not each.counted_cases]
    cases = [case for each in judgements for case in each.cases if not case.control]
    assert all(case.passed for case in cases)
    assert all(case.counted != case.setting.endswith("mu = tune") for case in cases)  # the authors' DANE has no μ
    theorems = [each for each in judgements if each.claim.proved]
    assert [each.claim.text for each in theorems if not each.controls] == [  # its two cases control each other
        "DiSCO matches the lower bound too, and InexactDANE does not"
    ]
    assert all(each.verdict == "holds" for each in theorems if each.claim.figures != ("bounds",))
