"""`aide-repro ui`: MLflow's user interface, on loopback."""

import argparse
import os
import socket
import sys
from pathlib import Path

from aide_repro.errors import UserError
from aide_repro.experiment import tracking


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser("aide-repro ui", description="Browse and compare the runs in MLflow.")
    parser.add_argument("--output-root", type=Path, default=Path("outputs"), help="default: outputs")
    parser.add_argument("--port", type=int, default=5000, help="default: 5000")
    given = parser.parse_args(arguments)
    root = given.output_root.expanduser().absolute()
    if not (root / "results").is_dir():
        raise UserError(f"No runs are stored in {root}. Start with `aide-repro run`, or give --output-root.")
    tracking.mirror(root)
    uri = tracking.tracking_uri(root)
    try:
        page = f"/#/experiments/{tracking.experiment_id(root)}/runs?workflowType=machine_learning"
    except Exception as error:
        raise UserError("MLflow cannot be reached. Check MLFLOW_TRACKING_URI, or unset it.") from error
    if uri.startswith("http"):
        print(f"The runs are at {uri.rstrip('/')}{page}")
        return
    try:
        socket.create_server(("127.0.0.1", given.port)).close()
    except (OSError, OverflowError) as error:
        raise UserError(f"Port {given.port} cannot be used. Choose another with --port.") from error
    print(f"In a few seconds the runs are at http://127.0.0.1:{given.port}{page}\nCtrl-C stops it.", flush=True)
    os.environ.setdefault("MLFLOW_SERVER_ENABLE_JOB_EXECUTION", "false")  # saves 2 GB, as does one worker
    where = ["--backend-store-uri", uri, "--artifacts-destination", str(root / "artifacts")]
    server = ["--host", "127.0.0.1", "--port", str(given.port), "--workers", "1"]
    os.execv(
        sys.executable,
        [sys.executable, "-m", "mlflow", "server", *where, *server, "--uvicorn-opts=--log-level warning"],
    )
