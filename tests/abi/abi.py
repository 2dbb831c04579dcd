#!/usr/bin/env python3
"""Records the ABI, or has abidiff compare a build with the record.

usage: abi.py record|compare BUILD      BUILD holds the shared libraries, that for MPI included

The libraries give the sonames and symbols. Types and constants come from a probe that is compiled from the
public headers alone, so the kernel's own structs stay out of the record, and those that no function names get in.
"""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

HERE = Path(__file__).resolve().parent
HEADERS = HERE.parent.parent / "include"
LIBRARIES = {"libpdevs": "kernel/libpdevs.so", "libpdevs-mpi": "kernel/mpi/libpdevs-mpi.so"}
MAY_CHANGE = {"PDEVS_VERSION_MINOR", "PDEVS_VERSION_PATCH", "PDEVS_SIMD_X86"}

# Edits that prove the comparison: header, old text, new text, and whether old programs still work.
TRIALS = [
    ("sim.h", "} pdevs_sim_def;", "uint64_t later; } pdevs_sim_def;", True),
    ("base.h", "\n} pdevs_status;", "\n, PDEVS_LATER = 99 } pdevs_status;", True),
    ("sim.h", "PDEVS_END_C", "PDEVS_API void pdevs_later(void); PDEVS_END_C", True),
    ("sim.h", "pdevs_pool *pool;", "pdevs_pool *pool; uint64_t inserted;", False),
    ("sim.h", "uint64_t seed; ", "double seed; ", False),
    ("sim.h", "uint32_t threads, ranks;", "uint32_t ranks, threads; uint64_t later;", False),
    ("context.h", "} pdevs_message;", "uint64_t later; } pdevs_message;", False),
    ("sim.h", "PDEVS_PROTOCOL_DONE = 5", "PDEVS_PROTOCOL_DONE = 6", False),
    ("base.h", "PDEVS_NONE UINT32_MAX", "PDEVS_NONE 0", False),
    ("sim.h", "pdevs_sim_run(pdevs_sim *sim, double", "pdevs_sim_run(pdevs_sim *sim, float", False),
    ("sim.h", "pdevs_sim_stop(pdevs_sim", "pdevs_sim_halt(pdevs_sim", False),
    ("atomic.h", "void *state, double elapsed,", "void *state,", False),
]


def describe(library: Path, record: Path) -> None:
    subprocess.run(["abidw", "--no-corpus-path", "--no-comp-dir-path", "--no-show-locs", "--no-architecture",
                    "--no-elf-needed", "--type-id-style", "hash", "--out-file", record, library], check=True)


def describe_symbols(library: Path, record: Path, scratch: Path) -> None:
    subprocess.run(["objcopy", "--strip-debug", library, scratch / "stripped.so"], check=True)
    describe(scratch / "stripped.so", record)


def describe_headers(headers: Path, record: Path, scratch: Path) -> None:
    files = sorted((headers / "pdevs").glob("*.h"))
    text = re.sub(r"/\*.*?\*/", "", "".join(file.read_text() for file in files), flags=re.S)
    lines = [f"#include <pdevs/{file.name}>" for file in files]
    functions = re.findall(r"^PDEVS_API [^(;]*?(\w+)\(", text, re.M)
    lines += [f"__typeof__({name}) *function_{name};" for name in functions]
    lines += [f"{name} *type_{name};" for name in re.findall(r"\} (pdevs_\w+);", text)]
    constants = set(re.findall(r"^#define (PDEVS_\w+) (?:\d|\w+_MAX)", text, re.M)) - MAY_CHANGE
    lines += [f"enum of_{name} {{ is_{name} = {name} }} constant_{name};" for name in sorted(constants)]
    (scratch / "probe.c").write_text("\n".join(lines))
    subprocess.run(["mpicc", "-g", "-shared", "-I", headers, "probe.c", "-o", "probe.so"], cwd=scratch, check=True)
    describe(scratch / "probe.so", record)


def forget_growth(recorded: Path, current: Path) -> None:
    """Cuts each struct that starts with struct_size back to its recorded size: what an old program sees of it."""
    sizes = {struct.get("name"): int(struct.get("size-in-bits", 0))
             for struct in ElementTree.parse(recorded).iter("class-decl")
             if struct.find("data-member[1]/var-decl[@name='struct_size']") is not None}
    tree = ElementTree.parse(current)
    for struct in tree.iter("class-decl"):
        size = sizes.get(struct.get("name"), 0)
        if 0 < size < int(struct.get("size-in-bits", 0)):
            struct.set("size-in-bits", str(size))
            for member in struct.findall("data-member"):
                if int(member.get("layout-offset-in-bits", 0)) >= size:
                    struct.remove(member)
    tree.write(current)


def breaks(recorded: Path, current: Path) -> str:
    forget_growth(recorded, current)
    result = subprocess.run(["abidiff", "--no-added-syms", recorded, current], text=True, capture_output=True)
    if result.returncode & 3:
        sys.exit(f"abidiff failed: {result.stderr}")
    return result.stdout if result.returncode else ""


def prove_comparison(before: Path, scratch: Path) -> None:
    for header, old, new, compatible in TRIALS:
        shutil.copytree(HEADERS, scratch / "include", dirs_exist_ok=True)
        file = scratch / "include" / "pdevs" / header
        assert old in file.read_text(), f"{header} no longer has '{old}'"
        file.write_text(file.read_text().replace(old, new, 1))
        describe_headers(scratch / "include", scratch / "edited.abi", scratch)
        if bool(breaks(before, scratch / "edited.abi")) == compatible:
            sys.exit(f"the comparison is wrong about '{new}'")


def main() -> None:
    if len(sys.argv) != 3 or sys.argv[1] not in ("record", "compare"):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        folder = HERE if sys.argv[1] == "record" else scratch
        for library, path in LIBRARIES.items():
            describe_symbols(Path(sys.argv[2], path), folder / f"{library}.abi", scratch)
        describe_headers(HEADERS, folder / "headers.abi", scratch)
        if sys.argv[1] == "compare":
            prove_comparison(scratch / "headers.abi", scratch)
            records = [f"{record}.abi" for record in [*LIBRARIES, "headers"]]
            sys.exit("".join(breaks(HERE / record, scratch / record) for record in records) or None)


if __name__ == "__main__":
    main()
