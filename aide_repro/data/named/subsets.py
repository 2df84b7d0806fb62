"""Building the three subsets from other people's public files, at fixed commits.

A subset is known by the SHA-256 of its .xz file, under which its tuning is recorded. Compressors differ in their
bytes, so what is built here stays plain text, which is verified by a digest of its own and then stands for that file.

The files, 24 MB in all, are these:

    rcv1      Mulan's `rcv1sub1.rda` to `rcv1sub5.rda` in fcharte/mldr.datasets, with binary labels by LIBSVM's rule
              from inferred topic columns
    real-sim  `real-sim_small_3K` in ksopyla/KMLib
    url       `Day0_mini.svm` to `Day5_mini.svm` in kanni5353/Malicious-URL-Classification
"""

import logging
import lzma
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from aide_repro.data.source import Source
from aide_repro.errors import UserError
from aide_repro.files import atomic_write, digest

log = logging.getLogger(__name__)

HOST = "https://raw.githubusercontent.com"

_RDA_ROWS, _BLOCK_ROWS = 6000, 3000
_RDA_COLUMN = bytes.fromhex("0000000e 00001770")  # R's mark for a vector of 6,000 doubles
_TOPICS = 101
# In each block of rows, the column of the topic CCAT, from 1. They were inferred from the topics' hierarchy.
_CCAT = (47270, 47269, 47270, 47258, 47270, 47256, 47263, 47239, 47258, 47269)


class Recipe(NamedTuple):
    """How a subset is built: `lines` turns the original files into LIBSVM text."""

    folder: str  # of the originals, below HOST
    originals: dict[str, str]  # each one's name and SHA-256
    lines: Callable[[list[Path]], Iterator[str]]
    sha256: str  # of those lines


def build(source: Source, recipe: Recipe, path: Path) -> None:
    """Write the subset to `path`, from originals beside it. Those that are missing are downloaded first."""
    from aide_repro.data.named.download import download

    for name, sha256 in recipe.originals.items():
        if not (original := path.with_name(name)).exists():
            download(Source(source.name, file=name, url=f"{HOST}/{recipe.folder}/{name}", sha256=sha256), original)
        elif digest(original) != sha256:
            raise UserError(f"{original} is not an original of {source.name}. Delete it to download it again.")
    log.info("Building %s", path)
    with atomic_write(path) as draft:
        with draft.open("w", encoding="ascii", newline="\n") as file:
            file.writelines(recipe.lines([path.with_name(name) for name in recipe.originals]))
        if digest(draft) != recipe.sha256:
            raise UserError(
                f"What was built for {source.name} has the wrong SHA-256. Put {source.file} in {path.parent}."
            )


def _build_realsim(originals: list[Path]) -> Iterator[str]:
    """The original, without the byte-order mark and the line ends of Windows."""
    return (line + "\n" for line in originals[0].read_text("utf-8-sig").splitlines())


def _build_url(originals: list[Path]) -> Iterator[str]:
    """The days in order, with indices from 1 in place of 0."""
    for day in originals:
        for label, *entries in map(str.split, day.read_text("ascii").splitlines()):
            pairs = (entry.split(":") for entry in entries)
            yield " ".join([label, *(f"{int(index) + 1}:{value}" for index, value in pairs)]) + "\n"


def _build_rcv1(originals: list[Path]) -> Iterator[str]:
    """LIBSVM's two classes: the topics CCAT or ECAT against GCAT or MCAT. Rows of both, and repeats, are left out."""
    seen = set()
    for number, (row, features) in enumerate(each for file in originals for each in _read_rda_rows(file)):
        ccat = _CCAT[number // _BLOCK_ROWS]
        topics = {column - ccat for column, value in row if value == 1}
        # MCAT's own column is missing, so its subtopics stand for it.
        label = (0 in topics or 26 in topics) - (37 in topics or max(topics, default=0) >= 60)
        # Values of exactly 1 are topics, which have slipped among the features in some blocks.
        entries = [f"{column}:{value!r}" for column, value in row if column <= features and value != 1]
        if label and (line := " ".join([str(label), *entries]) + "\n") not in seen:
            seen.add(line)
            yield line


def _read_rda_rows(path: Path) -> Iterator[tuple[list[tuple[int, float]], int]]:
    """Each row's non-zeros, by their column from 1, and the number of features. The dense table would take 2.3 GB."""
    rows: list[list[tuple[int, float]]] = [[] for _ in range(_RDA_ROWS)]
    with lzma.open(path) as stream:
        start = stream.read(1000).index(_RDA_COLUMN)
        stream.seek(start - 4)
        columns = int.from_bytes(stream.read(4)) - 2  # the last two are no data
        for column in range(1, columns + 1):
            values = np.frombuffer(stream.read(8 + 8 * _RDA_ROWS), ">f8", offset=8)
            for row in np.flatnonzero(values.view(np.uint64)).tolist():
                rows[row].append((column, float(values[row])))
    return ((row, columns - _TOPICS) for row in rows)


RECIPES = {  # by the SHA-256 of the subset's .xz file
    "8a8fa689ec8ea26390b94e18d3febbadb2c2b6621162fa0c8761a876178ed57b": Recipe(
        "fcharte/mldr.datasets/1d02ce80e19a789a23228383be4fbf1e9f46ee7f/additional-data",
        {
            "rcv1sub1.rda": "6a1d636e37f96d4c145237798ab8fad3e483dab30b80beb9bcf1d2a88c2e9419",
            "rcv1sub2.rda": "747c2c791de146f726085574ebfa546b8bfccea3765d7e6e85ed815667668c09",
            "rcv1sub3.rda": "3676392175cf3c44749e23b07d50f538e26e540b2521ff91b42e415cf8eb0fcc",
            "rcv1sub4.rda": "3c6ce9e6ece53228e3b4330fc13d787e3eb052641623b05b8c44a0a2087336ca",
            "rcv1sub5.rda": "1bfdd729eb4e459a9a410c364c2e441289856db50a3e42287808b432b6f2856d",
        },
        _build_rcv1,
        "68251370457df9deb2311b62dcb06e7902d8cd880ab42153c5e625fa644fc579",
    ),
    "cfdb64b017cb4abbc46b91b661450d10f0868d9e30e3839275ebd118edb73d84": Recipe(
        "ksopyla/KMLib/b524f1ea81d22c3f95703239973220c2e01d5386/KMLibUsageApp/Data",
        {"real-sim_small_3K": "d108a6fa995cd879bfbf1a5652723afdde50712bb3b2700ea37251734f8b314c"},
        _build_realsim,
        "e17aa63d9c1fdc3714157a3d2cf3ce1266c9001d67c093d29255bc8f6a2035a6",
    ),
    "4a0fec3bef64eac2563d5c4cc88090903faef8e47dbad351e466d5aaf6c3d776": Recipe(
        "kanni5353/Malicious-URL-Classification/f34ddc67a9e5b76a7463c7942982d76113fc9ce3/data",
        {
            "Day0_mini.svm": "03b6efbea4ef61c417a8076f2ce5fa1e88d9c66e0c5dd72579075d1c05f2b693",
            "Day1_mini.svm": "18daf8c9b99f768f7195a2d8d444a2a034fb849537944b39a0e448956faf6d13",
            "Day2_mini.svm": "e55e21992564ba712264aeebb0f6e2d8d199482d278ae33766b1e402bb052527",
            "Day3_mini.svm": "0783c3815fbcf1b990ac24200a6def569a4b0d4166c05ed17173c07fa620568d",
            "Day4_mini.svm": "6d79075ac3b88337f78bc8d915b5aa78631940f8c846f4c34c95e884202a6849",
            "Day5_mini.svm": "3348748b16830c77441a539cbb9b4029f396f1f26ed04eabed6e27a9b8433f69",
        },
        _build_url,
        "683da98fef010e9cb8fc9b569ca540eb515ea1cc755eaaf79b49c69686980e01",
    ),
}
