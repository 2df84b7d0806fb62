"""The commands of docs/questions.md, as they stand but for smaller data."""

import re
import shlex

import pandas as pd
import pytest
from stores import without_mlflow
from support import ROOT
from terminal import SMALL, typed

PAGE = (ROOT / "docs/questions.md").read_text(encoding="utf-8")
ANSWERS = [
    [shlex.split(line)[1:] for line in block.splitlines()] for block in re.findall(r"```sh\n(.*?)```", PAGE, re.S)
]


@pytest.mark.slow
def test_the_three_answers(tmp_path, monkeypatch, capsys):
    without_mlflow(tmp_path / "outputs")
    said, tables = [], []
    for commands in ANSWERS:
        for words in commands:
            smaller = [] if words[0] == "plot" else SMALL[:-1] + ["rounds=60", "reg.lam=0.01"] * (words[0] == "run")
            if words[0] != "plot":
                words = [word for word in words if word.partition("=")[0] not in ("dataset", "rounds")]
            out, error = typed(tmp_path, *words, *smaller)
            assert not error
            said.append(out)
        tables.append(pd.read_csv(max(tmp_path.glob("outputs/sweeps/*")) / "plot_rounds.csv", index_col="line"))

    by_nodes, by_tau, _ = tables
    assert len(re.findall(r"^K = \d+ ", said[0], re.M)) == 3 and said[0].startswith("Starting a sweep of 9 jobs")
    assert (
        list(by_nodes.index) == ["InexactDANE", "AIDE", "L-BFGS"]
        and by_nodes.loc["AIDE", "2"] < by_nodes.loc["AIDE", "8"]
    )
    assert by_nodes.loc["L-BFGS", ["2", "8", "32"]].nunique() == 1 and by_nodes["tuning_rounds"].tolist()[-1] == 0
    assert list(by_tau.index) == ["AIDE", r"AIDE, $\tau$ = auto"] and by_tau.iloc[0, 1:5].nunique() > 1
    random, by_label = (float(re.search(r"^ *delta +(\S+)", out, re.M)[1]) for out in said[-2:])
    assert 0 < random < by_label

    monkeypatch.chdir(tmp_path)
    exec(re.search(r"```python\n(.*?)```", PAGE, re.S)[1], {})
    assert "lbfgs" in capsys.readouterr().out
