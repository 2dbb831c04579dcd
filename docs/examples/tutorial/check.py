#!/usr/bin/env python3
"""Holds the tutorial to one of its programs: check.py PAGE SOURCE PROGRAM.

A block that opens with "```c NAME.c" must be consecutive lines of that source,
at any indentation, and the block "```text NAME" must be what the program
prints.
"""
import re
import subprocess
import sys
from pathlib import Path


def stripped(text: str) -> str:
    return "".join(f"\n{line.strip()}" for line in text.splitlines()) + "\n"


def faults(page: Path, source: Path, program: str) -> list[str]:
    blocks = re.findall(r"^```(.*?)\n(.*?)^```$", page.read_text(),
                        re.MULTILINE | re.DOTALL)
    found = [f"this listing names no program:\n{text}"
             for label, text in blocks if label.startswith("c")
             and not source.with_name(label[2:] or "?").is_file()]
    listings = [text for label, text in blocks if label == f"c {source.name}"]
    if not listings:
        found.append(f"no listing of {source.name}")
    code = stripped(source.read_text())
    found += [f"this listing is not in {source.name}:\n{text}"
              for text in listings if stripped(text) not in code]
    printed = subprocess.run([program], check=True, stdout=subprocess.PIPE,
                             text=True).stdout
    shown = [text for label, text in blocks if label == f"text {source.stem}"]
    if shown != [printed]:
        found.append(f"the output of {source.stem} is now:\n{printed}")
    return found


if __name__ == "__main__":
    problems = faults(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3])
    for problem in problems:
        print(f"{sys.argv[1]}: {problem}", file=sys.stderr)
    sys.exit(bool(problems))
