"""The examples of the README and the manual, taken from the pages themselves, and the commands of release 7867331.

A page's examples run in their order, in one folder. They stand as they are, but that runs are made short.
"""

import json
import re
import shlex
import shutil

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import dump_svmlight_file
from stores import without_mlflow
from support import ROOT, small_data
from terminal import SMALL, typed

RELEASE = ROOT / "tests/released/7867331"
OWN_TESTS = ("docs/tutorial.md", "docs/questions.md")  # in test_tutorial.py and test_questions.py
# These need a network, a browser or a launcher, which have tests of their own, or would write into the package.
# The convolutional network needs PyTorch, and is run in test_torch_model.py.
NOT_HERE = re.compile(r"aide-repro (ui|data fetch)|hydra/launcher|retune=true|convnet")
SHORT = {"iterations": 4, "rounds": 12, "bytes_up": 1400}


def commands_in(block):
    """The words of each command of ours that can run here."""
    lines = block.replace("\\\n", " ").splitlines()
    ours = [line for line in lines if line.startswith("aide-repro ") and not NOT_HERE.search(line)]
    return [shlex.split(line, comments=True)[1:] for line in ours]


def examples_on(page):
    """A command is a list of words, and a program is text. Python that imports nothing is only a fragment."""
    found = []
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S):
        if language == "sh":
            found += commands_in(block)
        elif language == "python" and "import " in block and "torch" not in block:
            found.append(block)
    return found


def released_commands():
    """By their page, which a comment names before each block."""
    found = {}
    _, *parts = re.split(r"^# (\S+\.md)\n", (RELEASE / "commands.sh").read_text(encoding="utf-8"), flags=re.M)
    for page, block in zip(parts[::2], parts[1::2], strict=True):
        found.setdefault(page, []).extend(commands_in(block))
    return found


PRESENT = {str(page.relative_to(ROOT)): examples_on(page) for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]}


def cases():
    for page, examples in sorted(PRESENT.items()):
        has_commands = any(isinstance(example, list) for example in examples)
        if examples and page not in OWN_TESTS:
            yield pytest.param(examples, ROOT / "examples", id=page, marks=[pytest.mark.slow] * has_commands)
    for page, commands in released_commands().items():
        if any(command not in PRESENT.get(page, []) for command in commands):  # the page has changed since
            yield pytest.param(commands, RELEASE, id=f"{page} of 7867331", marks=pytest.mark.slow)


def write_users_files(folder):
    """The files that the pages suppose their reader to have."""
    X, y = small_data()
    for name in ("mine.svm.bz2", "train.svm", "test.svm"):  # a file's format is told from its content
        dump_svmlight_file(X, y, str(folder / name), zero_based=False)
    table = pd.DataFrame(X).add_prefix("x")
    table.assign(label=y).to_csv(folder / "mine.csv", index=False)
    table.assign(hospital=table.index % 3, label=y).to_csv(folder / "visits.csv", index=False)
    table.assign(label=np.resize(["cat", "dog", "owl"], len(y))).to_csv(folder / "animals.csv", index=False)
    (folder / "my data").mkdir()
    table.assign(label=table.index % 4).to_csv(folder / "my data/größe (2).csv", index=False)


def shortened(words):
    if words[0] == "figures":
        return [*words, *SMALL[:-1], "iterations=4", "--jobs", "1"]
    if words[0] != "run":
        return words
    limits = {word.partition("=")[0] for word in words} & SHORT.keys() or {"iterations"}
    others = [word for word in words if word.partition("=")[0] not in limits]
    return others + [f"{name}={SHORT[name]}" for name in limits]


@pytest.mark.parametrize(("examples", "users_methods"), list(cases()))
def test_a_pages_examples_run(examples, users_methods, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    without_mlflow(tmp_path / "outputs")
    write_users_files(tmp_path)
    shutil.copytree(users_methods, tmp_path, dirs_exist_ok=True)  # a released tutorial has its reader write these
    if ["examples"] not in examples:
        shutil.copytree(users_methods, tmp_path / "examples")

    for example in examples:
        if isinstance(example, str):
            exec(example, {})
            plt.close("all")
            assert capsys.readouterr().out, example
        else:
            out, error = typed(tmp_path, *shortened(example))
            assert out and not error, example
    for summary in tmp_path.glob("outputs/runs/*/summary.json"):
        assert json.loads(summary.read_text())["status"] != "diverged"
