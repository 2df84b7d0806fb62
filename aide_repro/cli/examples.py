"""`aide-repro examples`: write out the example methods, the loss and the study, to run and to edit."""

import argparse
import shlex
from pathlib import Path

from aide_repro.errors import UserError
from aide_repro.paths import EXAMPLES


def main(arguments: list[str]) -> None:
    """Copy the examples into a folder, without replacing a file that the user has changed."""
    folder = make_parser().parse_args(arguments).folder.expanduser()

    sources = [path for path in sorted(EXAMPLES.rglob("*")) if path.is_file() and "__pycache__" not in path.parts]
    texts = {folder / path.relative_to(EXAMPLES): path.read_bytes() for path in sources}
    for path, text in texts.items():
        if path.exists() and path.read_bytes() != text:
            raise UserError(f"{path} exists and is not our example, so nothing was written. Name another folder.")
    for path, text in texts.items():
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(text)
        print(path)
    print(f"Try: {shlex.join(['aide-repro', 'run', '--config-dir', str(folder), 'algorithm=ef21'])}")
    print(f"Or a study of LoCoDL: {shlex.join(['aide-repro', 'figures', 'comparison', '--config-dir', str(folder)])}")


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("aide-repro examples", description="Write the examples into a folder.")
    parser.add_argument("folder", nargs="?", type=Path, default=Path("examples"), help="default: examples")
    return parser
