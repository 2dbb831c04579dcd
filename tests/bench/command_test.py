"""pdevs-bench as a user runs it, on a small part of the suite. No time is checked."""
import csv
import json
import os
import subprocess
import tempfile
import unittest
from pathlib import Path
from unittest import mock
from xml.etree import ElementTree

PART = ["--quick", "--threads", "2", "--repeats", "1", "--filter", "devstone/hi", "--filter", "weak/life",
        "--filter", "overhead/*/engine-1", "--filter", "growth/gossip-x1/"]


class Bench(unittest.TestCase):
    def setUp(self) -> None:
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def bench(self, *arguments: str, status: int = 0) -> str:
        done = subprocess.run([os.environ["PDEVS_BENCH"], *arguments], cwd=self.folder, text=True,
                              capture_output=True, check=False)
        self.assertEqual(done.returncode, status, done.stderr)
        return done.stdout + done.stderr

    def test_results_plots_and_comparison(self) -> None:
        self.assertIn("Work of 64 workers", self.bench(*PART, "--output", "old"))
        old = self.folder / "old"
        results = json.loads((old / "results.json").read_text())
        jobs = {job["name"]: job for job in results["jobs"]}
        self.assertIn("PU", results["machine"]["topology"])
        self.assertEqual(len(jobs["devstone/hi/engine-2"]["workers"]), 2)
        self.assertEqual(jobs["devstone/hi/engine-2"]["digest"], jobs["devstone/hi/baseline"]["digest"])
        self.assertGreaterEqual(jobs["devstone/hi/census-64"]["imbalance"], 1)
        self.assertLess(jobs["devstone/hi/census-64"]["serial_fraction"], 0.5)
        rows = csv.DictReader((old / "results.csv").read_text().splitlines())
        self.assertEqual([row["case"] + "/" + row["variant"] for row in rows], list(jobs))
        for name in ["strong", "weak", "growth"]:
            self.assertTrue(ElementTree.parse(old / f"{name}.svg").findall(".//{*}circle"), name)

        jobs["devstone/hi/baseline"]["digest"] = "0123"
        jobs["devstone/hi/engine-1"].update(run_seconds=1e6, run_min_seconds=1e6)
        (old / "results.json").write_text(json.dumps(results))
        text = self.bench(*PART[:7], "--compare", "old/results.json")
        self.assertRegex(text, r"devstone/hi/baseline .* OTHER DIGEST")
        self.assertRegex(text, r"devstone/hi/engine-1 .* faster")

    def test_a_model_of_the_users(self) -> None:
        model = str(Path(__file__).resolve().parents[2] / "docs/examples/rules/brain.c")
        with mock.patch.dict(os.environ, {"XDG_CACHE_HOME": str(self.folder)}):
            self.bench("--threads", "2", "--repeats", "1", "--", model, *"--size 37 --seed 3 --until 21".split())
            self.assertIn("unknown option '--colour'", self.bench("--", model, "--colour", status=2))
            self.assertEqual(self.bench("--", "gossip", status=2).count("give an end time"), 1)
        results = json.loads((self.folder / "bench-results/results.json").read_text())
        jobs = {job["name"]: job for job in results["jobs"]}
        for way in ["baseline", "engine-1", "engine-2"]:
            self.assertEqual(jobs[f"brain/{way}"]["digest"], "0c2fce63b15b4568")
        self.assertEqual(jobs["weak/cells-x2/engine-2"]["components"], 2 * 37 * 37)
        for name in ["strong", "weak", "growth"]:
            self.assertTrue(ElementTree.parse(self.folder / f"bench-results/{name}.svg").findall(".//{*}circle"), name)

    def test_mistakes_are_reported_before_any_run(self) -> None:
        (self.folder / "file").write_text("{}")
        self.assertIn("no job matches", self.bench("--filter", "nothing", status=2))
        self.assertIn("not a results.json", self.bench("--compare", "file", status=1))
        self.assertIn("file/results.json", self.bench("--output", "file", status=1))


if __name__ == "__main__":
    unittest.main()
