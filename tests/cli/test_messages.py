"""Commands whose refusal once misled. They now work, or name the real cause."""

import pytest
from distributed.helpers import HERE
from stores import without_mlflow
from terminal import SMALL, typed

import aide_repro
from aide_repro.study.sweeps import Sweeps


@pytest.fixture
def folder(tmp_path):
    """With a method whose YAML lists none of its settings."""
    without_mlflow(tmp_path / "outputs")
    (tmp_path / "algorithm").mkdir()
    (tmp_path / "algorithm/mine.py").write_text((HERE / "methods/algorithm/faulty.py").read_text())
    (tmp_path / "algorithm/mine.yaml").write_text("name: mine\nfile: mine.py\n")
    return tmp_path


def test_a_setting_that_only_the_class_declares_can_be_set(folder):
    mine = "run", "--config-dir", ".", "algorithm=mine", *SMALL
    assert not typed(folder, *mine, "algorithm.step=0.5").error
    assert set(aide_repro.results(folder / "outputs")["algorithm.step"]) == {0.5}
    assert Sweeps([], folder).job(["algorithm=mine", "algorithm.step=2"]).method.step == 2
    assert Sweeps([], folder).job(["algorithm=mine", "+algorithm.step=2"]).method.step == 2
    assert "Did you mean 'step'?" in typed(folder, *mine, "algorithm.stepp=1").error
    assert "has no setting" in typed(folder, *mine[:3], "algorithm=lbfgs", "algorithm.step=1").error


@pytest.mark.parametrize("name", ["größe", "my study", "2027"])
def test_a_study_may_have_any_name(folder, monkeypatch, name):
    def run(name, jobs, *_):
        raise aide_repro.UserError(f"{name}: {[job.options.nodes for job in jobs]}")

    monkeypatch.setattr("aide_repro.study.study.Study.run", run)
    (folder / "sweeps").mkdir()
    (folder / f"sweeps/{name}.yaml").write_text("hydra: {sweeper: {params: {algorithm: lbfgs, nodes: '2,4'}}}")
    assert typed(folder, "figures", name, "--config-dir", ".", *SMALL).error == f"error: {name}: [2, 4]"


@pytest.mark.parametrize("word", ["reg.l1=0.01", "+reg.l1=0.01", "l1_ratio=0.5", "reg.lasso=1", "--l1=0.01"])
def test_an_l1_penalty_is_not_taken_for_a_misspelt_l2(folder, word):
    assert typed(folder, "run", word).error.startswith("error: L1 penalties are not supported")


def test_nor_is_it_in_python():
    with pytest.raises(aide_repro.UserError, match="L1 penalties are not supported"):
        aide_repro.solve([[1.0], [-1.0]], [1, -1], "lbfgs", nodes=2, l1=0.01)


def test_a_group_without_a_name(folder):
    assert "each take a name" in typed(folder, "run", "algorithm=null").error
