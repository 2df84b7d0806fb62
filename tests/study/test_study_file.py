"""A study's file is run as written, or refused with its cause. So is one that asks for too much."""

import json
import subprocess
import sys

import pytest
from stores import without_mlflow
from support import ROOT
from terminal import SMALL, typed

from aide_repro import UserError
from aide_repro.algorithms import METHODS
from aide_repro.cli.config_errors import explained
from aide_repro.study.sweeps import Sweeps

TUTORIAL = (ROOT / "examples/sweeps/comparison.yaml").read_text(encoding="utf-8").replace("locodl", "scaffnew")
HEADER, _, BODY = TUTORIAL.partition("\n")
HEAD = "hydra:\n  sweeper:\n    "


def jobs(folder, content, name="mine.yaml"):
    (folder / "sweeps").mkdir(exist_ok=True)
    (folder / "sweeps" / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    with explained():
        return Sweeps(["sweeps=mine"], folder).chosen_jobs()


def edited(old, new):
    assert old in TUTORIAL
    return TUTORIAL.replace(old, new, 1)


SAME = {
    "as it is": TUTORIAL,
    "byte-order mark and CRLF": TUTORIAL.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16": TUTORIAL.encode("utf-16"),
    "comments and dashes above": f"# Study for § 5\n# @todo ask for more nodes\n\n---\n{TUTORIAL}...\n",
    "no header and no mode": BODY.replace("  mode: MULTIRUN\n", ""),
    "other letter case": edited("MULTIRUN", "multirun").replace("@package", "@Package"),
    "other numbers": edited("0.01", "1/100").replace("30000", "3e4").replace("nodes: 8", "nodes: 08"),
    "a block for a dotted key": edited("reg.lam: 0.01", "reg: {lam: 0.01}"),
    "a key of the user's own": edited("30000", "${byte}") + "byte: 30000\n",
}


@pytest.mark.parametrize("form", SAME)
def test_the_tutorials_study_as_editors_save_it_and_people_type_it(tmp_path, form):
    found = jobs(tmp_path, SAME[form])
    assert [job.algorithm for job in found] == ["scaffnew", "fedavg", "gd"]
    assert found[0].method.p == (0.2, 0.5) and found[1].method.share == 1
    assert {(job.options.nodes, job.options.lam, job.options.bytes_up, job.options.tol) for job in found} == {
        (8, 0.01, 30000, 1e-8)
    }


REFUSED = [
    (edited("  mode", "\tmode"), "mine.yaml, line 3, has a tab"),
    (edited("nodes: 8", "nodes:\t8"), "line 7, has a tab"),
    (edited("  mode", "\xa0\xa0mode"), r"line 3, has the invisible character '\xa0'"),
    (edited("nodes: 8", "nodes:\xa08"), "line 7, has the invisible character"),
    (edited("for every run", "für alle").encode("cp1252"), "line 5, is not UTF-8"),
    (edited("nodes: 8", "nodes: 8\n      nodes: 4"), "line 8, is not valid YAML: found duplicate key nodes"),
    (edited("nodes: 8", "nodes:8"), "from line 7"),
    (edited("hydra:", "Hydra:"), "line 2: Hydra is no key here. Did you mean hydra?"),
    (edited("sweeper:", "Sweeper:"), "line 4: Sweeper is no key here"),
    (edited("params:", "PARAMS:"), "line 5: PARAMS is no key here. Did you mean params?"),
    (edited("grids:", "grid:"), "line 13: grid is no key here. Did you mean grids?"),
    (edited("grids:", "methods:"), "Unknown key of hydra.sweeper 'methods'"),
    (edited("    grids:", "grids:"), "line 13: grids is not read here"),
    (edited("    grids:", "  grids:"), "line 13: grids is not read here"),
    (edited("      tol:", "    tol:"), "line 12: tol is not read here"),
    (TUTORIAL + "reg.c: 10\n", "line 19: reg.c is not read here"),
    (TUTORIAL + "Rounds: 10\n", "line 19: Rounds is no key here. Did you mean rounds?"),
    (edited("MULTIRUN", "RUN"), "line 3: a study's mode is MULTIRUN"),
    (edited("_global_", "global"), "needs this line: # @package _global_"),
    (edited("0.01", "0,01"), "reg.lam=0,01 would be a sweep"),
    (edited("30000", "30,000"), "bytes_up=30,000 would be a sweep"),
    (edited("nodes: 8", "nodes: 1:30"), "nodes must be a whole number"),
    (edited("nodes: 8", "seed: range(0,5,0)"), "has a step of 0"),
    (edited("nodes: 8", "nodes: [2, 4]"), "without brackets. Write nodes: 2,4"),
    (HEAD + "params: {reg: {c: [1, 10]}}", "without brackets. Write reg.c: 1,10"),
    (HEAD + "params:\n      algorithm:\n", "leaves `algorithm:` empty"),
    (HEADER, "lists no runs"),
    ("rounds: 3", "The study mine lists no runs"),
    ("- algorithm: gd", "must consist of `key: value` lines"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_a_mistake_gets_its_line_and_its_remedy(tmp_path, content, message):
    with pytest.raises(UserError) as refusal:
        jobs(tmp_path, content)
    assert message in str(refusal.value) and "\n" not in str(refusal.value)


@pytest.mark.parametrize(
    ("name", "content", "words", "message"),
    [
        ("sweeps/mine.yml", TUTORIAL, "figures mine", "mine.yml to mine.yaml"),
        ("sweeps/mine.YAML", TUTORIAL, "run sweeps=mine", "mine.YAML to mine.yaml"),
        ("algorithm/mine.yaml", "name: gd\n\tstep: 1", "run algorithm=mine", "line 2, has a tab"),
    ],
    ids=["yml", "upper case", "a method"],
)
def test_the_commands_pass_a_refusal_on(tmp_path, name, content, words, message):
    (tmp_path / name).parent.mkdir()
    (tmp_path / name).write_text(content)
    (line,) = typed(tmp_path, *words.split(), "--config-dir", ".").error.splitlines()
    assert message in line


def test_text_stays_text(tmp_path):
    titles = ["Ours, tuned", "Méthode (τ = 1)", r"$\tau$, it's [new]", "no"]
    grids = "".join(f"\n      - +algorithm.title: {title}" for title in [*titles, "\"'Quoted, too'\""])
    study = HEAD + "params: {algorithm: gd, nodes: 010, dataset: file, dataset.path: données (1).csv, "
    found = jobs(tmp_path, study + "dataset.positive: yes, dataset.bias: no}\n    grids:" + grids)
    assert [job.config["algorithm"]["title"] for job in found] == [*titles, "Quoted, too"]
    source = found[0].source
    assert (source.path, source.positive, source.bias) == ("données (1).csv", ("yes",), False)
    assert found[0].options.nodes == 10


def test_each_spelling_of_c_gets_the_papers_iterations():
    found = Sweeps(["reg.c=1.0,1e2,100", "algorithm=aide", "loss=logistic"]).jobs("fig2")
    assert [job.options.iterations for job in found] == [150, 2000]


def test_run_sweeps_a_file_with_no_header_and_no_mode(tmp_path, monkeypatch):
    monkeypatch.setattr("aide_repro.study.study.Study.draw", lambda _, view, stem: stem.with_suffix(".png").touch())
    without_mlflow(tmp_path / "outputs")
    jobs(tmp_path, "# A comment\n" + HEAD + "params: {algorithm: gd, algorithm.step: '1/2,1'}")
    assert "2 of 2 jobs finished" in typed(tmp_path, "run", "sweeps=mine", "--config-dir", ".", *SMALL).out


def test_the_limits_leave_room(tmp_path):
    assert len(METHODS["gd"](step=range(1, 10_001)).step) == 10_000
    assert len(jobs(tmp_path, HEAD + "params: {algorithm: gd}\nown: " + "[" * 19 + "]" * 19)) == 1


CAPPED = """
import json, resource, sys
from terminal import typed
from aide_repro import UserError, solve
import aide_repro.cli.run, aide_repro.study.sweeps

if sys.platform == "linux":  # half a gigabyte beyond what the imports have mapped
    mapped = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (mapped + 2**29, resource.RLIM_INFINITY))
errors = [typed(".", *words.split(), "--config-dir", ".").error for words in sys.argv[1:]]
for lists in ({"step": range(1, 10**30)}, {"step": range(1, 1001), "tau": range(1, 1001)}):
    try:
        solve([[1.0], [2.0]], [0, 1], **lists)
    except UserError as error:
        errors.append(str(error))
print(json.dumps(errors))
"""


def test_the_absurd_is_refused_under_a_cap_on_memory_and_time(tmp_path):
    aliases = "a0: &a0 [1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))
    merges = "a0: &a0 {b: 1}\n" + "".join(f"a{n + 1}: &a{n + 1} {{<<: [{f'*a{n}, ' * 9}]}}\n" for n in range(9))
    files = {"sweeps/aliases": aliases, "algorithm/merges": merges, "sweeps/endless": "a: &a [*a]"}
    files |= {
        "sweeps/deep": "a: " + "[" * 300 + "]" * 300,
        "dataset/deep": "".join(f"{' ' * n}a:\n" for n in range(300)),
    }
    files |= {"sweeps/wide": HEAD + "params: {seed: 'range(400)', nodes: 'range(1,401)'}"}
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / f"{name}.yaml").write_text(text)
    commands = {
        "run -m seed=range(0,1000000000)": "100,000 jobs",
        "run -m tol=shuffle(range(0,1,1e-12))": "100,000 jobs",
        "figures wide": "100,000 jobs",
        "figures 8 --seeds 1000000000": "100,000 jobs",
        "figures aliases": "50,000 keys and values",
        "run algorithm=merges": "50,000 keys and values",
        "run sweeps=endless": "20 levels",
        "figures deep": "20 levels",
        "run dataset=deep": "20 levels",
        "run seed=" + "[" * 300 + "]" * 300: "20 levels",
    }
    script = f"import sys; sys.path[:0] = {[str(ROOT), str(ROOT / 'tests')]}\n{CAPPED}"
    done = subprocess.run([sys.executable, "-c", script, *commands], cwd=tmp_path, capture_output=True, timeout=120)
    assert not done.returncode, done.stderr.decode()
    limits = [*commands.values(), "more than 10,000 values", "1,000,000 combinations"]
    for error, limit in zip(json.loads(done.stdout), limits, strict=True):
        assert limit in error and "\n" not in error
