"""Reading a report's pages as their reader would."""

import html
import re
from urllib.parse import unquote


def words(page):
    text = re.sub(r"<style>.*?</style>|<[^>]*>", " ", page.read_text(), flags=re.S)
    return html.unescape(text).split()


def links(page):
    """Each as the file that it leads to, and the anchor there."""
    found = set(re.findall(r'(?:href|src)="([^"]*)"', page.read_text())) - {"data:,"}
    parts = [link.partition("#") for link in found]
    return {(unquote(file) or page.name, anchor) for file, _, anchor in parts}


def broken_links(folder):
    anchors = {page.name: {"", *re.findall(r' id="([^"]+)"', page.read_text())} for page in folder.glob("*.html")}
    return [
        (page, file, anchor)
        for page in anchors
        for file, anchor in links(folder / page)
        if not (folder / file).is_file() or anchor not in anchors.get(file, {""})
    ]
