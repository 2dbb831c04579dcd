#!/usr/bin/env python3
"""Prints PASS, FAIL or SKIP and the name of each test of the latest `meson test` in a build folder.

Meson sees a Criterion or unittest program as one test, so each test that skips within one gets a line of its own.
"""
import argparse
import json
import re
from pathlib import Path
from typing import Iterator

VERDICTS = {"OK": "PASS", "EXPECTEDFAIL": "PASS", "SKIP": "SKIP"}


def inner_skips(output: str) -> Iterator[str]:
    """From what name_skips.c and `unittest -v` print."""
    name, named = "", 0
    for line in output.splitlines():
        if criterion := re.match(r"\[SKIP\] (.*)", line):
            yield criterion[1]
        # A test's docstring puts its verdict on the line after its name.
        if begun := re.match(r" *(?:test|setUp)\w* \(\S+\)", line):
            name = begun[0].replace("__main__.", "").strip()
        if skipped := re.search(r"(?:^| \.\.\. )skipped ['\"](.*)['\"]$", line):
            named += 1
            yield f"{name}: {skipped[1]}"
        if total := re.match(r"(?:OK|FAILED) \(.*skipped=(\d+)", line):
            yield from ["a test that only `-v` would name"] * (int(total[1]) - named)


def results(build: Path) -> Iterator[str]:
    for line in (build / "meson-logs" / "testlog.json").read_text(encoding="utf-8").splitlines():
        test = json.loads(line)
        name, verdict = test["name"], VERDICTS.get(test["result"], "FAIL")
        output = f"{test.get('stdout', '')}\n{test.get('stderr', '')}".strip()
        if verdict == "SKIP":
            yield f"SKIP {name}: " + (output.splitlines() or ["no reason given"])[-1]
        else:
            yield f"{verdict} {name}"
            yield from (f"SKIP {name}: {skip}" for skip in inner_skips(output))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--skips", action="store_true", help="only the skips, and their number")
    parser.add_argument("build", type=Path)
    options = parser.parse_args()
    lines = list(results(options.build))
    if options.skips:
        lines = [line for line in lines if line.startswith("SKIP")]
        lines.append(f"Skipped, counting tests within programs: {len(lines)}")
    for line in lines:
        print(line)


if __name__ == "__main__":
    main()
