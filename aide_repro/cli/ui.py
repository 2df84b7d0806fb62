"""`aide-repro ui`: MLflow's user interface, on loopback."""

import argparse
import contextlib
import os
import socket
import sys
from pathlib import Path

from aide_repro import tracking
from aide_repro.errors import UserError
from aide_repro.tracking.connection import cause, own_database

_PORTS = range(5000, 5020)  # on macOS, AirPlay holds the first
_WHAT_TO_PRESS = """
On either page, first press "Override saved view". Otherwise MLflow forgets our charts and columns at a reload or Back.
It lists 100 runs at a time: "Load more" is below the last. If a page has no runs, press "Model training", top left.
"""


def main(arguments: list[str]) -> None:
    """Bring MLflow up to date, print the links to open, and serve its pages on loopback."""
    given = make_parser().parse_args(arguments)
    root = given.output_root.expanduser().absolute()
    if not (root / "results").is_dir():
        raise UserError(f"No runs are stored in {root}. Start with `aide-repro run`, or give --output-root.")
    uri = tracking.tracking_uri(root)
    port = None if uri.startswith("http") else _free_port(given.port)
    tracking.mirror(root)
    try:
        pages = tracking.pages(root)
    except UserError:
        raise
    except Exception as error:
        remedy = "Check MLFLOW_TRACKING_URI, or unset it"
        if own_database(root):
            remedy = f"If that lasts, move {root / 'mlflow.db'} away: it is made again from the stored results"
        raise UserError(f"MLflow cannot be reached ({cause(error)}). {remedy}.") from error
    for title, page in pages.items():
        print(f"{title}:\n  {f'http://127.0.0.1:{port}' if port else uri.rstrip('/')}/{page}")
    print(_WHAT_TO_PRESS)
    if port:
        log = root / "mlflow-server.log"
        print(f"The links work in a few seconds. If not, {log} says why. Ctrl-C stops the server.", flush=True)
        _serve(uri, root, port, log)


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "aide-repro ui",
        description="Browse and compare the runs in MLflow, whose messages go to outputs/mlflow-server.log.",
    )
    parser.add_argument("--output-root", type=Path, default=Path("outputs"), help="default: outputs")
    parser.add_argument("--port", type=int, help="default: 5000, or the next that is free")
    return parser


def _free_port(wanted: int | None) -> int:
    for port in _PORTS if wanted is None else [wanted]:
        with contextlib.suppress(OSError, OverflowError), socket.create_server(("127.0.0.1", port)) as taken:
            return int(taken.getsockname()[1])
    raise UserError(f"Port {wanted or _PORTS[0]} cannot be used. Choose another with --port.")


def _serve(uri: str, root: Path, port: int, log: Path) -> None:
    """Become the server. All that it prints goes to the `log`, or its harmless tracebacks would bury the links."""
    os.environ.setdefault("MLFLOW_SERVER_ENABLE_JOB_EXECUTION", "false")  # saves 2 GB, as does one worker
    where = ["--backend-store-uri", uri, "--artifacts-destination", str(root / "artifacts")]
    how = ["--host", "127.0.0.1", "--port", str(port), "--workers", "1", "--uvicorn-opts=--log-level warning"]
    server = [sys.executable, "-m", "mlflow", "server", *where, *how]
    os.execv("/bin/sh", ["/bin/sh", "-c", 'exec "$@" > "$0" 2>&1', str(log), *server])
