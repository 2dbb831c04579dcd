#!/usr/bin/env python3
"""Holds the manual's listings to the code: programs_test.py LIBRARY... -- COMPILER FLAG...

A whole program in a block "```c" is built from the page, and must print the block "```text" that comes next. A block
"```LANGUAGE FILE" must be consecutive lines, at any indentation, of that file under docs/examples, and a block
"```text NAME" must be what NAME.c from there prints.
"""
import re
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Optional

from manual import FENCE, ROOT, pages, place, report

MAIN = re.compile(r"^ *(int main ?\(|end program\b)", re.MULTILINE)


@dataclass
class Builder:
    libraries: list[Path]
    compiler: list[str]
    programs: int = 0

    def problem(self, source: str, expected: str) -> Optional[str]:
        self.programs += 1
        linking = [word for library in self.libraries for word in (str(library), f"-Wl,-rpath,{library.parent}")]
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "listing.c").write_text(source, encoding="utf-8")
            for command in [*self.compiler, "listing.c", *linking, "-lm", "-o", "listing"], ["./listing"]:
                done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=240)
                if done.returncode:
                    return f"{command[0]} ended with status {done.returncode}:\n{done.stderr}"
        return None if done.stdout == expected else f"the program prints:\n{done.stdout}"


def stripped(text: str) -> str:
    return "".join(f"\n{line.strip()}" for line in text.splitlines()) + "\n"


def problem(block: re.Match[str], following: Optional[re.Match[str]], builder: Builder) -> Optional[str]:
    language, label, body = block["language"], block["label"], block["body"]
    if label:
        name = f"{label}.c" if language == "text" else label
        files = list((ROOT / "docs/examples").rglob(name))
        if len(files) != 1:
            return f"{len(files)} files under docs/examples match {name}"
        source = files[0].read_text(encoding="utf-8")
        if language == "text":
            return builder.problem(source, body)
        return None if stripped(body) in stripped(source) else f"this listing is not in {name}"
    if not MAIN.search(body):
        return None
    if language != "c":
        return "only a block marked as C is built from the page; put this program under docs/examples and name it"
    if not following or (following["language"], following["label"]) != ("text", ""):
        return "the next block must be ```text, with what this program prints"
    return builder.problem(body, following["body"])


def main() -> int:
    split = sys.argv.index("--")
    builder = Builder([Path(library).resolve() for library in sys.argv[1:split]], sys.argv[split + 1:])
    problems = []
    for page in pages():
        text = page.read_text(encoding="utf-8")
        blocks = list(FENCE.finditer(text))
        for block, following in zip(blocks, [*blocks[1:], None]):
            if found := problem(block, following, builder):
                problems.append(f"{place(page, text, block.start())}: {found}")
        if MAIN.search(FENCE.sub("", text)):
            problems.append(f"{page.relative_to(ROOT)}: a program must be in a fenced block that is not indented")
    return report(problems, builder.programs, "programs")


if __name__ == "__main__":
    sys.exit(main())
