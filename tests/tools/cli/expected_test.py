"""The results on which independent simulators agree, however the model is run.

The more a row costs, the fewer ways it is run. Set PDEVS_EVERY_WAY=1 for all of them.
"""
import os
import unittest

from harness import CommandTest, Summary, table

FORMS = {
    "fire": ["--form sweep", "--form multipdevs", "--form celldevs"],
    "life": ["--form sweep", "--form bits", "--form multipdevs"],
    "gossip": [""],
    "phold": [""],
}
THREADS = ["--threads 1", "--threads 2", "--threads 3", "--threads 7"]
BASELINE = "--simulator hierarchical"
SMALL = 1_000_000
MEDIUM = 12_000_000
LARGE = 120_000_000


def counts(row: dict[str, str]) -> dict[str, int]:
    found = {name: int(value) for name, value in (pair.split("=") for pair in row["extra"].split())}
    if row["transitions"] != "-":
        found["transitions"] = int(row["transitions"])
    return found


def ways(form: str, work: int) -> list[str]:
    if os.environ.get("PDEVS_EVERY_WAY"):
        work = 0
    per_cell = form.endswith("devs")
    if per_cell and work > MEDIUM:
        return ["--threads 2"] if "multi" in form else []
    found = list(THREADS) if not per_cell or work <= SMALL else ["--threads 1", "--threads 3"]
    if "multi" in form:
        found += [f"{threads} --sync barriers" for threads in (THREADS if work <= SMALL else ["--threads 7"])]
    if "sweep" in form:
        found += ["--simd portable", "--simd avx2"]
    if work <= (SMALL if per_cell else LARGE):
        found += [BASELINE]
    if work <= SMALL:
        found += ["--simulator flat", "--threads 3 --force-parallel", "--threads 2 --checked --pin"]
    return found


class Expected(CommandTest):
    def check_rows(self, model: str) -> None:
        rows = [row for row in table("expected.tsv") if row["model"] == model]
        self.assertTrue(rows)
        for row in rows:
            expected: Summary = {"digest": row["digest"], **counts(row)}
            work = counts(row).get("transitions") or 4 * (counts(row).get("flips") or counts(row)["events"])
            for form in FORMS[model]:
                for way in ways(form, work):
                    line = f"{model} {row['arguments']} {form} {way}"
                    with self.subTest(line):
                        summary = self.simulate(line)
                        self.assertEqual({key: summary[key] for key in expected}, expected)

    def test_fire(self) -> None:
        self.check_rows("fire")

    def test_life(self) -> None:
        self.check_rows("life")

    def test_gossip(self) -> None:
        self.check_rows("gossip")

    def test_phold(self) -> None:
        self.check_rows("phold")

    def test_the_summary_tells_of_windows(self) -> None:
        line = "phold --size 50 --until 3 --threads 2 --force-parallel"
        summary = self.simulate(line)
        self.assertEqual([summary[key] for key in ("lookahead", "window_limit", "limiting_node")], [0.1, "latency", 1])
        self.assertIn(f"{summary['windows']} with {summary['steps_in_windows']} steps, limited by the latency of "
                      "phold/process#1 (lookahead 0.1)", self.output(f"run {line}"))
        self.assertIn('g0 [shape=hexagon, label="processes\\nafter 0.1"]', self.output("graph phold --size 2"))

    def test_stress_changes_nothing(self) -> None:
        summary = self.simulate("gossip --size 1000 --until 200 --threads 3 --stress 5")
        self.assertEqual(summary["digest"], "c6f2859ede28f977")
        self.assertGreaterEqual(summary["parallel_phases"], 2 * summary["steps"] - 2)


if __name__ == "__main__":
    unittest.main()
