#!/usr/bin/env python3
"""Doxygen's output describes every public function: reference_test.py XML_FOLDER."""
import sys
from pathlib import Path
from xml.etree import ElementTree

from manual import public_functions, report


def described(folder: Path) -> set[str]:
    return {
        member.findtext("name", "")
        for file in folder.glob("*.xml")
        for member in ElementTree.parse(file).iterfind(".//memberdef[@kind='function']")
        if member.find("briefdescription/para") is not None or member.find("detaileddescription/para") is not None
    }


def main() -> int:
    functions, present = public_functions(), described(Path(sys.argv[1]))
    problems = [f"{header}: {name} has no description in the reference; put a comment right above it"
                for name, header in functions.items() if name not in present]
    return report(problems, len(functions), "functions")


if __name__ == "__main__":
    sys.exit(main())
