"""The pages of the manual, as the tests read them."""
import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
FENCE = re.compile(r"^```(?P<language>\S*) ?(?P<label>.*)\n(?P<body>(?s:.*?))^```$", re.MULTILINE)


def pages() -> list[Path]:
    return [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def public_functions() -> dict[str, str]:
    """The header of each function that is exported or inline."""
    declaration = re.compile(r"^(?:PDEVS_API|PDEVS__INLINE|static inline) [^;{]*?\b(pdevs_(?!_)\w+)\(", re.MULTILINE)
    return {name: str(header.relative_to(ROOT)) for header in sorted((ROOT / "include/pdevs").glob("*.h"))
            for name in declaration.findall(header.read_text(encoding="utf-8"))}


def place(page: Path, text: str, offset: int) -> str:
    line = text.count("\n", 0, offset) + 1
    return f"{page.relative_to(ROOT)}:{line}"


def report(problems: list[str], checked: int, what: str) -> int:
    """The exit status of a test, which must not pass for want of anything to check."""
    print(*problems, f"{checked} {what}, {len(problems)} problems", sep="\n")
    return 1 if problems or checked == 0 else 0
