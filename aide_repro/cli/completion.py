"""Tab completion. Hydra's scripts ask `aide-repro -sc query=SHELL`, and know nothing of commands."""

import os
import re
from collections.abc import Iterable

FLAGS = {"-sc", "--shell-completion"}


def for_hydra(arguments: list[str], commands: Iterable[str]) -> bool:
    """Complete a command's name, or else leave Hydra the line that it expects."""
    if not any(word.startswith("query=") for word in arguments):
        return True
    line = os.environ.get("COMP_LINE", "")
    if after_run := re.fullmatch(r"\s*\S+\s+run(\s.*)", line, re.DOTALL):
        os.environ["COMP_LINE"] = f"aide-repro{after_run[1]}"
        return True
    if begun := re.fullmatch(r"\s*\S+\s+(\S*)", line):
        print("\n".join(name for name in commands if name.startswith(begun[1])))
    return False
