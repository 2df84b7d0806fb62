"""`aide-repro figures` gives its results early: the order of its runs, and the figures that lack some."""

import gzip

import pytest
from report_pages import broken_links, links
from terminal import typed

from aide_repro.errors import UserError
from aide_repro.experiment.job import load_or_run
from aide_repro.paper import catalogue
from aide_repro.paper.entries import Page
from aide_repro.paper.report import suite
from aide_repro.paper.report.pages import Report
from aide_repro.study import estimate
from aide_repro.study.sweeps import Sweeps

SETS = {"rcv1": 130, "covtype": 100, "realsim": 70}  # rows
FIGURE_8 = "figures", 8, "--data", "tiny", "--config-dir", "conf", "iterations=3", "algorithm=inexact_dane"


@pytest.fixture
def folder(tmp_path, root, monkeypatch):
    """With a suite of three tiny sets. Its runs are done in this process, in the order that the command gives."""
    (tmp_path / "conf/dataset").mkdir(parents=True)
    (tmp_path / "conf/suite").mkdir()
    for role, rows in SETS.items():
        shape = f"rows: {rows}, features: 20, nonzeros: {rows * 1000}"
        text = f"{{name: my_{role}, title: my {role}, generator: text, {shape}}}"
        (tmp_path / f"conf/dataset/my_{role}.yaml").write_text(text)
    (tmp_path / "conf/suite/tiny.yaml").write_text(f"{{name: tiny, {', '.join(f'{r}: my_{r}' for r in SETS)}}}")

    def in_this_process(groups, at_once, urgent):
        done = set()
        for job in (job for group in groups for job in group):
            load_or_run(job)
            done.add(job.key)
            yield done

    monkeypatch.setattr(suite, "stored_keys", in_this_process)
    return tmp_path


@pytest.fixture
def pages(monkeypatch):
    """Every state of the report, with the panels of its figure."""
    seen, write = [], Report.write

    def watched(report, missing):
        write(report, missing)
        panels = [panel.absence or panel.title.partition(",")[0] for panel in report.shown["fig8"].figure.rows[0]]
        if (state := (panels, report.path.read_text())) not in seen:
            seen.append(state)

    monkeypatch.setattr(Report, "write", watched)
    return seen


def test_the_cheapest_data_comes_first_and_the_report_grows_with_its_gaps_marked(folder, pages, monkeypatch):
    monkeypatch.setattr(suite, "_PATIENCE", -1)
    assert not typed(folder, *FIGURE_8).error
    assert [panels for panels, _ in pages] == [
        ["my realsim", "not run yet", "not run yet"],
        ["my covtype", "my realsim", "not run yet"],
        ["my rcv1", "my covtype", "my realsim"],
    ]
    assert ["my rcv1 (not run yet): Figure 8" in page for _, page in pages] == [True, True, False]

    out = folder / "paper_figures/tiny"
    assert not broken_links(out)
    assert (out / "selection_searches.html").read_text().count("<details>") == 2 * len(SETS)  # one for each split
    assert gzip.decompress((out / "fig8.csv.gz").read_bytes()) == (out / "fig8.csv").read_bytes()


@pytest.mark.slow
@pytest.mark.usefixtures("empty_pictures")
def test_the_papers_figures_come_first_and_are_announced_before_another_run_starts(folder, monkeypatch):
    monkeypatch.setattr(catalogue, "BY_DEFAULT", ["passes", "fig8"])
    said = []

    def listen(text):
        page = (folder / "paper_figures/tiny/index.html").read_text()
        said.append((text, "fig8.png" in page, len(list((folder / "outputs/results").iterdir()))))

    monkeypatch.setattr(suite, "_say", listen)
    settings = "algorithm.step=1", "+suite.url=my_covtype", "--skip", "covtype"
    assert not typed(folder, "figures", *FIGURE_8[2:], *settings).error
    text, is_on_the_page, runs = said[-1]
    assert text.startswith("Figures 1 to 8 are ready, without my covtype.") and is_on_the_page
    assert runs == 4 < len(list((folder / "outputs/results").iterdir()))  # two splits of two data sets


@pytest.mark.slow
def test_a_study_has_a_page_of_its_own(folder, monkeypatch):
    study = Page("splits", "A study of splits")
    monkeypatch.setitem(catalogue.FIGURES, "fig8", catalogue.FIGURES["fig8"]._replace(page=study))
    monkeypatch.setattr(catalogue, "PAGES", [*catalogue.PAGES, study])
    out = folder / "paper_figures/tiny"
    small = *FIGURE_8[2:], "--skip", "rcv1", "--skip", "covtype"

    assert typed(folder, "figures", 8, *small).out.endswith("splits.html\n")
    assert "A study of splits" in (out / "splits.html").read_text() and not (out / "index.html").exists()
    assert not broken_links(out)

    monkeypatch.setattr(catalogue, "BY_DEFAULT", ["fig6"])
    assert not typed(folder, "figures", *small, "--skip", "url", "+suite.url=my_rcv1", "algorithm.step=1").error
    assert ("splits.html", "") in links(out / "index.html") and not broken_links(out)


def test_skipped_data_and_data_too_large_for_the_memory_are_left_out_and_marked(folder, pages, monkeypatch):
    monkeypatch.setattr(estimate, "least_memory", lambda jobs: 1e15 if jobs[0].caption == "my rcv1" else 0)
    out, error = typed(folder, *FIGURE_8, "--skip", "real-sim")
    assert not error and out.startswith("my rcv1 needs about 1000000.0 GB of memory") and "It is left out" in out
    ((panels, page),) = pages
    assert panels == ["my covtype", "too large for the memory", "skipped"] and "--skip real-sim" in page
    assert len(list((folder / "outputs/results").iterdir())) == 2
    assert "Every data set" in typed(folder, *FIGURE_8, "--skip", "realsim", "--skip", "covtype").error
    assert "Did you mean 'url'" in typed(folder, *FIGURE_8, "--skip", "urls").error


def test_stored_runs_are_drawn_however_large_their_data(folder, pages, monkeypatch):
    typed(folder, *FIGURE_8)
    monkeypatch.setattr(estimate, "least_memory", lambda jobs: 1e15)
    monkeypatch.setattr(estimate, "is_huge", lambda job: job.caption == "my rcv1")
    assert not typed(folder, *FIGURE_8).error and [panels for panels, _ in pages] == [
        ["my rcv1", "my covtype", "my realsim"]
    ]


def test_a_failure_is_marked_and_raised_after_the_last_stage(folder, pages, monkeypatch):
    usual = suite.stored_keys

    def failing(groups, at_once, urgent):
        working = [group for group in groups if group[0].caption != "my covtype"]
        yield from usual(working, at_once, urgent)
        if working != groups:
            raise UserError("2 runs failed")

    monkeypatch.setattr(suite, "stored_keys", failing)
    monkeypatch.setattr(estimate, "is_huge", lambda job: job.caption == "my rcv1")
    assert "2 runs failed" in typed(folder, *FIGURE_8).error and pages[-1][0] == ["my rcv1", "my realsim", "failed"]


def test_a_figure_that_skipping_leaves_empty_is_an_error(folder):
    """The authors' points are not drawn over generated data."""
    words = "figures", "published", *FIGURE_8[2:], "+suite.url=my_rcv1", "algorithm.step=1"
    assert "leave published nothing" in typed(folder, *words, "--skip", "covtype", "--skip", "rcv1").error


def test_url_is_a_stage_of_its_own_and_nothing_is_downloaded_to_plan_it(tmp_path):
    sweeps = Sweeps(["suite=paper", f"data_dir={tmp_path}/data", f"output_root={tmp_path}/outputs"])
    parts = suite.parts_of({name: sweeps.jobs(name) for name in ("fig1", "fig7", "scaling")})
    usual, last = suite.stages(parts)
    assert {part.data for part in last} == {"url"} and "url" not in {part.data for part in usual}
    assert {part.data for part in suite.skipped(parts, ["covtype"])} == {"covtype", "covtype (scaled)"}
    lines = estimate.describe([job for part in usual + last for job in part.jobs]).splitlines()
    assert [line.split()[0] for line in lines[-2:]] == ["url", "in"] and len(lines) == 7
    assert not (tmp_path / "data").exists()


def test_a_grids_own_settings_go_only_to_the_method_that_it_names():
    def dampings(*typed):
        jobs = Sweeps(["dataset=rcv1_like", "partition=label", *typed]).jobs("fig8")
        return {(job.config["algorithm"]["name"], job.config["algorithm"].get("mu")) for job in jobs}

    assert dampings("algorithm=lbfgs,aide") == {("lbfgs", None), ("aide", 0)}
    assert dampings("algorithm=dane") == {("dane", 0), ("dane", "tune")}
    assert dampings("algorithm=dane,lbfgs") == {("dane", 0), ("dane", "tune"), ("lbfgs", None)}


def test_data_in_place_of_a_grids_takes_the_settings_that_it_has():
    """Release 7867331 ran this command, before the sweep had a setting that hard_quadratic lacks."""
    data = [job.config["dataset"] for job in Sweeps(["dataset=hard_quadratic"]).jobs("lower_bound")]
    assert {(each["name"], each["delta"]) for each in data} == {("hard_quadratic", 2**n) for n in (3, 5, 7, 9)}
