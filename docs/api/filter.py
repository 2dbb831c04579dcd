#!/usr/bin/env python3
"""Shows Doxygen a header's plain comments as its own kind, so that the headers need no markup: filter.py HEADER.

A comment describes the declaration that it follows on a line, or else the one right below it. The first comment, and
any with a blank line below, describe the file.
"""
import re
import sys
from pathlib import Path


def escaped(text: str) -> str:
    return re.sub(r"`[^`]*`|[@#<>%&\\]", lambda found: found[0] if len(found[0]) > 1 else "\\" + found[0], text)


def marked(comment: re.Match[str]) -> str:
    before, after = comment.string[:comment.start()], comment.string[comment.end():]
    if not before:
        opening = "/** @file\n *"
    elif before.endswith("\n") and after.startswith("\n\n"):
        opening = "/** @file\n * @note"
    elif before.rpartition("\n")[2].strip():
        opening = "/**<"
    else:
        opening = "/**"
    return opening + escaped(comment[1]) + "*/"


if __name__ == "__main__":
    sys.stdout.write(re.sub(r"/\*(.*?)\*/", marked, Path(sys.argv[1]).read_text(encoding="utf-8"), flags=re.DOTALL))
