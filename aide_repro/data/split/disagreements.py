"""Signs that the sites did not prepare their files alike. Each message names the files, and the remedy.

The signs are files with the same rows, test rows that are also trained on, labels that are spelt or typed
differently, LIBSVM files of which only some have an index 0, and files that lack the others' header.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from aide_repro.data.layout import find_role
from aide_repro.data.preprocessing.targets import Labelling, Labels, format_labels, group_spellings, is_text
from aide_repro.data.raw import as_text
from aide_repro.data.split.headings import contrast, group_files
from aide_repro.data.split.listing import name_files
from aide_repro.data.split.split_dataset import Outline


def describe_labels(outlines: dict[str, Outline]) -> str:
    """For an error about the labels of all files, a sentence on which has which, unless all have the same."""
    groups = group_files((path, format_labels(each.classes, most=4)) for path, each in outlines.items())
    return f" The labels are {contrast(groups)}." if len(groups) > 1 else ""


def compare_labels(outlines: dict[str, Outline], classes: NDArray[Any], labels: Labelling) -> Iterator[str]:
    """Warnings if the sites write in different ways what may be one of the joined `classes`."""
    kinds = group_files((path, "text" if is_text(each.classes) else "numbers") for path, each in outlines.items())
    if len(kinds) > 1:
        yield f"the labels are {contrast(kinds)}, and are compared as text. Check that all write them alike."
    for spellings in group_spellings(classes):
        if isinstance(labels, Labels) and np.ptp(labels.among(spellings).astype(int)) == 0:
            continue  # they are on one side
        own = {path: np.intersect1d(as_text(each.classes), spellings) for path, each in outlines.items()}
        groups = group_files((path, format_labels(found)) for path, found in own.items() if len(found))
        if len(groups) > 1:
            yield f"a label is spelt {contrast(groups)}, and these count as different. Spell it alike in all."
            return


def compare_index_bases(outlines: dict[str, Outline]) -> Iterator[str]:
    """LIBSVM text does not say whether it counts its features from 0 or from 1."""
    bases = group_files((path, each.layout.index_base) for path, each in outlines.items())
    if len(bases) > 1:
        yield (
            f"the index 0 is in {name_files(bases[0])}, but not in {name_files(bases[1])}. All are read as counting "
            "from 0. If some count from 1, renumber them; if none does, an entry 0:0 in each file says so."
        )


def find_repeats(training: dict[str, int], tests: dict[str, int]) -> Iterator[str]:
    """Warnings about files with the same rows, from each file's `Raw.fingerprint`."""
    copies = group_files(training.items())
    for paths in [paths for paths in copies.values() if len(paths) > 1][:3]:
        yield f"{name_files(paths)} have the same rows, which then count more than once. Keep one of them."
    for paths in [paths for paths in group_files(tests.items()).values() if len(paths) > 1][:3]:
        yield f"{name_files(paths)} have the same test rows, which then count more than once. Keep one of them."
    again = "so the test scores say nothing new. Name other rows in dataset.test."
    if tests and sum(tests.values()) % 2**64 == sum(training.values()) % 2**64:
        yield f"the rows of {name_files(tests)} are the training rows again, {again}"
    elif leaks := [path for path, fingerprint in tests.items() if fingerprint in copies]:
        sources = {path for leak in leaks for path in copies[tests[leak]]}
        yield f"the rows of {name_files(leaks)} are trained on, in {name_files(sources)}, {again}"


def check_names(paths: list[str]) -> Iterator[str]:
    """A warning if the names of some files to train on, but not of all, mark them for testing."""
    roles = {path: find_role(path.rpartition("/")[2]) for path in paths}
    marked = [path for path, role in roles.items() if role in ("test", "val")]
    if 0 < len(marked) < len(paths):
        yield (
            f"the training files include {name_files(marked)}, named like test data. "
            "To score such a file, name it in dataset.test; to leave it out, narrow dataset.path."
        )
