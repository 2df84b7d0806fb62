"""A rehearsal of `make figures DATA=paper`, which takes about an hour.

Generated files of the true shapes of rcv1 and real-sim are downloaded from a mirror on loopback. Figures 1 to 8 are
made without url, with a kill on the way, and then Figure 1 with a tenth of url's rows. It needs Linux.
"""

import bz2
import os
import re
import shutil
import signal
import subprocess
import sys
import threading
import time
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import NamedTuple

import numpy as np
import url_shaped
import yaml
from common import SCRATCH, Row
from scipy import sparse
from sklearn.datasets import dump_svmlight_file

from aide_repro.data import Source, named_settings
from aide_repro.data.layout import Layout
from aide_repro.data.named.synthetic import generate
from aide_repro.files import digest

FOLDER = SCRATCH / "rehearsal"
KILL_AFTER = 600  # seconds


class Outcome(NamedTuple):
    seconds: float
    gigabytes: float  # the peak, of all its processes together
    estimate: dict[str, float]  # seconds, by data set


def measure() -> list[Row]:
    shutil.rmtree(FOLDER, ignore_errors=True)
    for name in ("mirror", "conf/dataset"):
        (FOLDER / name).mkdir(parents=True)
    with ThreadingHTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=FOLDER / "mirror")
    ) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        for name in ("rcv1", "realsim", "url"):
            _offer(name, server.server_port)
        killed = _figures(*"12345678", "--skip", "url", limit=KILL_AFTER)
        resumed = _figures(*"12345678", "--skip", "url")
        url = _figures("1")
        server.shutdown()
    seconds = killed.seconds + resumed.seconds
    return [
        ("Figures 1 to 8 without url: minutes", seconds / 60, "<=", 75),
        ("the same: peak GB", max(killed.gigabytes, resumed.gigabytes), "<=", 4),
        ("the same: the factor between time and estimate", _factor(seconds, killed.estimate["in all"]), "<=", 1.5),
        ("Figure 1's url at a tenth: that factor", _factor(url.seconds, url.estimate[_title("url")]), "<=", 1.5),
    ]


def _offer(name: str, port: int) -> None:
    """Put a file of this data set's shape on the mirror, and write a config that is the real one but for its source."""
    settings, plain = named_settings(name), FOLDER / f"{name}.svm"
    if name == "url":
        settings |= {key: settings[key] // 10 for key in ("rows", "nonzeros")}
        url_shaped.write(plain, settings["rows"])
    else:
        shape = {key: settings[key] for key in ("rows", "features", "nonzeros")}
        lengths, columns, values, labels = generate(Source(**named_settings(f"{name}_like") | shape), Layout())[:4]
        X = sparse.csr_matrix((values, columns.astype(np.int32), np.cumsum([0, *lengths], dtype=np.int32)))
        dump_svmlight_file(X, labels, str(plain), zero_based=False)
    file = FOLDER / "mirror" / f"{name}_shaped.bz2"
    file.write_bytes(bz2.compress(plain.read_bytes()))
    plain.unlink()
    settings |= {"name": file.stem, "title": _title(name), "file": file.name}
    settings |= {"url": f"http://127.0.0.1:{port}/{file.name}", "sha256": settings["sha256"] and digest(file)}
    (FOLDER / "conf/dataset" / f"{file.stem}.yaml").write_text(yaml.safe_dump(settings))


def _title(name: str) -> str:
    return f"{name}-shaped (generated)"


def _figures(*words: str, limit: float = np.inf) -> Outcome:
    suite = [f"suite.{name}={name}_shaped" for name in ("rcv1", "realsim", "url")]
    command = [sys.executable, "-m", "aide_repro", "figures", "--data", "paper", "--config-dir", "conf", *words, *suite]
    began, peak, drawn = time.time(), 0.0, {}
    with (FOLDER / "printed.txt").open("w") as printed:
        process = subprocess.Popen([*command, "data_dir=data"], cwd=FOLDER, stdout=printed, process_group=0)
    try:
        while process.poll() is None and time.time() < began + limit:
            peak = max(peak, _memory(process.pid))
            drawn |= {
                round(age): png.stem for png in FOLDER.glob("paper_figures/*/*.png") if (age := _age(png, began)) > 0
            }
            time.sleep(1)
    finally:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
    seconds, text = time.time() - began, (FOLDER / "printed.txt").read_text()
    print(f"\n{text}  {seconds:.0f} s, {peak / 1e9:.2f} GB. Drawn after so many seconds: {drawn}", flush=True)
    if process.wait() not in (0, -signal.SIGKILL if limit < np.inf else 0):
        sys.exit("The command failed.")
    lines = re.findall(r"^  (.+?) +[\d,]+ runs[ <]+([\d.]+) (min|hours)", text, re.MULTILINE)
    return Outcome(seconds, peak / 1e9, {data: float(n) * (60 if unit == "min" else 3600) for data, n, unit in lines})


def _age(file: Path, began: float) -> float:
    return file.stat().st_mtime - began


def _memory(group: int) -> float:
    """In bytes. A page that several of the group's processes share counts once."""
    total = 0
    for folder in Path("/proc").glob("[0-9]*"):
        try:
            if os.getpgid(int(folder.name)) == group:
                total += 1024 * sum(map(int, re.findall(r"^Pss: +(\d+)", (folder / "smaps_rollup").read_text(), re.M)))
        except OSError:  # it has just ended
            continue
    return total


def _factor(a: float, b: float) -> float:
    return max(a / b, b / a)
