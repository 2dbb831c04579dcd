#!/usr/bin/env python3
"""Checks the order of the layers, from the headers that each object was compiled with and the symbols it uses.

usage: layers.py BUILD      a built folder
"""
import functools
import graphlib
import json
import os
import re
import subprocess
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path, PurePath
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent.parent
COMMAND = ("tools/app/", "tools/load/", "tools/cli/")
SHARED_CODE_PAGE = "docs/internals/architecture.md"


class Use(NamedTuple):
    user: str
    used: str
    symbol: str  # empty for an include


def output_of(*command: str | Path) -> str:
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def find_uses(build: Path) -> set[Use]:
    def from_root(path: str) -> str:
        return os.path.relpath(build / path, ROOT)

    entries = json.loads((build / "compile_commands.json").read_text())
    sources = {entry["output"]: from_root(entry["file"]) for entry in entries
               if entry["output"].startswith(("kernel/", "tools/", "bench/")) and (build / entry["output"]).exists()}
    uses = set()
    for record in output_of("ninja", "-C", build, "-t", "deps", *sources).strip().split("\n\n"):
        target, *headers = record.splitlines()
        uses |= {Use(sources[target.split(":")[0]], from_root(header.strip()), "") for header in headers}
    homes, needs = {}, []
    for line in output_of("nm", "-gAP", *(build / name for name in sources)).splitlines():
        name, symbol, kind = line.split()[:3]
        source = sources[os.path.relpath(name.rstrip(":"), build)]
        if kind == "U":
            needs.append((source, symbol))
        elif source.startswith(("kernel/", *COMMAND)):
            homes[symbol] = source
    uses |= {Use(source, homes[symbol], symbol) for source, symbol in needs if symbol in homes}
    return {use for use in uses if use.used.startswith("kernel/")
            or (use.user.startswith("tools/models/") and use.used.startswith(COMMAND))}


@functools.cache
def called_by_headers() -> list[str]:
    """What the library exports for the inline code of its public headers."""
    text = "".join(path.read_text() for path in ROOT.glob("include/pdevs/private/*.h"))
    return re.findall(r"^PDEVS_API [^(;]*?(\w+)\(", text, re.M)


def broken_rule(use: Use, layers: list[str]) -> str | None:
    user, used = PurePath(use.user).parts, PurePath(use.used).parts
    if user[:2] == ("tools", "formats") and PurePath(use.used).stem == "safe_file":
        return None  # it compiles a copy of its own
    if user[0] != "kernel" or user[1] == "mpi":
        is_public = re.match("pdevs_[^_]", use.symbol) or use.symbol in called_by_headers()
        return None if is_public or user[:2] == used[:2] else "only the public API may be used from there"
    if user[1] not in layers or used[1] not in layers:
        return "kernel/meson.build does not list that layer"
    if layers.index(used[1]) > layers.index(user[1]):
        return "a layer may use only those before it"
    if (user[1], used[1]) == ("reference", "engine"):
        return "the reference simulators must not use the engine"
    if user[1] == used[1] == "engine" and len(user) > 3 and user[2] != used[2]:
        return "the engine's parts meet only at the bus"
    return None


def find_problems(uses: set[Use], layers: list[str], page: str) -> Iterator[str]:
    folders: dict[PurePath, set[PurePath]] = {}
    for use in sorted(uses):
        if rule := broken_rule(use, layers):
            yield f"{use.user} uses {use.symbol or 'the header'} of {use.used}: {rule}"
        user, used = PurePath(use.user).parent, PurePath(use.used).parent
        if user != used:
            folders.setdefault(user, set()).add(used)
    for symbol in sorted({use.symbol for use in uses
                          if use.user.startswith("kernel/reference/") and use.used.startswith("kernel/formalisms/")}):
        if symbol and f"`{symbol}`" not in page:
            yield f"the reference simulators share {symbol} with the engine, but {SHARED_CODE_PAGE} does not say so"
    try:
        graphlib.TopologicalSorter(folders).prepare()
    except graphlib.CycleError as cycle:
        yield "these folders use each other: " + ", ".join(map(str, cycle.args[1]))


def repeated_tags(texts: list[str]) -> list[str]:
    tags = Counter(tag for text in texts for tag in re.findall(r"\b(?:struct|union|enum) (\w+) \{", text))
    return [f"the tag {tag} serves {count} types" for tag, count in tags.items() if count > 1]


def main() -> int:
    layers = re.findall(r"'(\w+)'", (ROOT / "kernel/meson.build").read_text().split("layers = ")[1].split("]")[0])
    uses = find_uses(Path(sys.argv[1]).resolve())
    problems = list(find_problems(uses, layers, (ROOT / SHARED_CODE_PAGE).read_text()))
    problems += repeated_tags([path.read_text() for path in ROOT.glob("kernel/**/*.[ch]")])
    for layer in layers[1:]:
        kinds = {bool(use.symbol) for use in uses if use.user.startswith(f"kernel/{layer}/")}
        if len(kinds) < 2:
            problems.append(f"found no includes or no symbols of kernel/{layer}: is it built?")
    print("\n".join(problems) or f"{len(uses)} uses keep to the layers")
    return bool(problems)


if __name__ == "__main__":
    sys.exit(main())
