#!/usr/bin/env python3
"""Every link and anchor of the manual resolves, every path that it names exists, and the index has every page."""
import re
import sys
from pathlib import Path
from typing import Iterator

from manual import FENCE, ROOT, pages, place, report

LINK = re.compile(r'(?:\]\(|src=")(?!\w+:)([^)"\s]+)')
PATH = re.compile(r"(?<![\w./-])((kernel|tests|tools|bench|docs|include|\.ci)/[\w./-]*[\w/]|pdevs/\w+\.\w+)")


def prose(page: Path) -> str:
    return FENCE.sub(lambda block: "\n" * block[0].count("\n"), page.read_text(encoding="utf-8"))


def anchors(page: Path) -> list[str]:
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def links(page: Path) -> Iterator[tuple[str, Path, str]]:
    text = prose(page)
    for link in LINK.finditer(text):
        file, _, anchor = link[1].partition("#")
        yield f"{place(page, text, link.start())}: {link[1]}", (page.parent / file).resolve() if file else page, anchor


def main() -> int:
    problems, checked = [], 0
    for page in pages():
        for where, target, anchor in links(page):
            checked += 1
            if not target.exists():
                problems.append(f"{where}: no such file")
            elif anchor and (count := anchors(target).count(anchor)) != 1:
                problems.append(f"{where}: {count} headings have that anchor")
        text = page.read_text(encoding="utf-8")
        for path in PATH.finditer(text):
            checked += 1
            if not (ROOT / ("include" if path[0].startswith("pdevs/") else "") / path[0]).exists():
                problems.append(f"{place(page, text, path.start())}: {path[0]} does not exist")

    index = ROOT / "docs/README.md"
    indexed = {ROOT / "README.md", index} | {target for _, target, _ in links(index)}
    problems += [f"docs/README.md: no link to {page.relative_to(ROOT)}" for page in pages() if page not in indexed]
    return report(problems, checked, "links and paths")


if __name__ == "__main__":
    sys.exit(main())
