"""How long the command takes when there is nothing to compute."""

import subprocess
import sys

from common import SCRATCH, Row, by_turns, seconds


def measure() -> list[Row]:
    def timer(*arguments: str):
        line = [sys.executable, "-m", "aide_repro", *arguments]
        return lambda: seconds(lambda: subprocess.run(line, check=True, capture_output=True))

    t = by_turns({"help": timer("--help"), "stored": timer("run", f"output_root='{SCRATCH}'")})
    return [("seconds for --help", t["help"], "<=", 0.5), ("seconds for a stored run", t["stored"], "<=", 2)]
