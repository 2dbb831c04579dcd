"""Help, exit statuses, bad input and scarce resources."""
import gzip
import os
import pty
import resource
import signal
import subprocess
import unittest
from pathlib import Path

from harness import PDEVS, CommandTest

# Would not end within the test's patience, so an error must come before the run.
ENDLESS = "run gossip --until 1e15"
MEGABYTE = 1 << 20


class Usage(CommandTest):
    def test_every_model_has_help(self) -> None:
        names = [line.split()[0] for line in self.output("list").splitlines()]
        self.assertLessEqual({"fire", "life", "gossip"}, set(names))
        for name in names:
            text = self.output(f"run {name} --help")
            self.assertIn(f"pdevs run {name}", text)
            self.assertIn("--threads", text)

    def test_information(self) -> None:
        self.assertRegex(self.output("--version"), r"^pdevs \d+\.\d+\.\d+\n$")
        self.assertIn("pdevs graph", self.output("--help"))
        self.assertRegex(self.output("topology"), r"default threads +[1-9]")

    def test_the_summary(self) -> None:
        summary = self.simulate("gossip --until 200.5 --threads=3")
        self.assertEqual([summary[key] for key in ("model", "threads", "time", "end", "steps", "messages")],
                         ["gossip", 3, 200.5, "time", 200, 18994])
        self.assertGreater(min(summary["setup_seconds"], summary["run_seconds"]), 0)
        self.assertEqual(sum(summary["protocol"].values()), 2 * summary["protocol"]["total"])
        self.assertIn(summary["digest"], self.output("run gossip --until 200.5"))
        self.assertIsNone(self.simulate("gossip --until 1 --no-digest")["digest"])

    def test_bad_usage(self) -> None:
        for line, words in [
            ("", "no command"), ("jump", "unknown command"), ("fire", "pdevs run fire"), ("run", "name a model"),
            ("run ice", "unknown model 'ice'"), ("run fire", "--until"), ("list all", "unexpected argument"),
            ("run fire --until", "needs a value"), ("run fire --until -1", "at least 0"),
            ("run fire --until nan", "finite"), ("run fire --until 1,5", "decimal point"),
            ("run fire --size 0", "at least 1"), ("run fire --size 2.5", "whole number"),
            ("run fire --size 99999999999999999999", "at most"), ("run fire --threads 0", "at least 1"),
            ("run fire --form cubes", "sweep|multipdevs|celldevs"), ("run fire --seed 1", "unknown option"),
            ("run fire --json=yes", "takes no value"), ("run gossip --input x", "takes no --input"),
            (f"{ENDLESS} --output x.png", "no format for x.png"), (f"{ENDLESS} --every 5", "--every needs"),
            ("run fire --until 9 --every 0 --output x.png", "more than 0"),
            ("run fire --until 9 --every 1e-9 --output x.png", "more than 1000000 times"),
            ("run fire --until 1 --size 9 --input raster/clean.asc", "leave out --size"),
            ("run fire --until 1 --input x.asc --output x.asc", "overwrite the input"),
            ("run fire --until 1 --size 1000000", "--no-digest"), ("run life --until 1 --rule B0/S", "B0"),
            ("graph gossip --output x.png", ".dot or .gv"),
        ]:
            with self.subTest(line):
                self.refuses(line, 2, words)
        self.assertEqual(self.files(), [])

    def test_bad_input(self) -> None:
        self.refuses("run fire --until 1 --input none.asc", 1, "cannot read none.asc: No such file")
        self.refuses("run life --until 1 --input raster", 1, "Is a directory")
        self.refuses("run fire --until 1 --input raster/bad/word.asc", 1, "word.asc, line 11")
        Path("cold.asc").write_text("ncols 2\nnrows 1\ncellsize 1\n300 -32768\n")
        self.refuses("run fire --until 1 --input cold.asc", 1, "-32768, in row 1 and column 2")

    def test_an_unwritable_output_is_reported_before_the_run(self) -> None:
        Path("folder.csv").mkdir()
        self.refuses(f"{ENDLESS} --output none/x.json", 1, "cannot write none/x.json: No such file")
        self.refuses(f"{ENDLESS} --output folder.csv", 1, "Is a directory")
        self.refuses(f"{ENDLESS} --checkpoint none/x", 1, "cannot write none/x")
        self.refuses("run fire --until 1e15 --size 65536 --output x.asc", 1, "too many")
        self.assertEqual(self.files(), ["folder.csv"])

    def test_a_failed_write_leaves_the_old_file(self) -> None:
        for name, line in [("x.csv", ENDLESS), ("x.png", "run life --until 1"), ("x.asc", "run fire --until 1")]:
            Path(name).write_text("old")
            self.refuses(f"{line} --output {name}", 1, f"{name}: File too large", (resource.RLIMIT_FSIZE, 2000))
            self.assertEqual(Path(name).read_text(), "old")
        self.assertEqual(self.files(), ["x.asc", "x.csv", "x.png"])

    def test_what_cannot_fit_is_refused(self) -> None:
        Path("wide.rle").write_text(("o999b" * 500 + "999$") * 500 + "!")
        for model in ["gossip --size 4000000000", "life --size 2000000000", "fire --size 20000 --spacing 8",
                      "life --input wide.rle"]:
            self.refuses(f"run {model} --until 1 --threads 2", 1, "memory", (resource.RLIMIT_AS, 1000 * MEGABYTE))

    def test_gzip_bombs_are_refused(self) -> None:
        for filling, words in [(b"\0", "not text"), (b"\n", "blank lines"), (b"b", "line is longer"),
                               (b"#" * 1023 + b"\n", "limit of 1 GiB")]:
            member = gzip.compress(filling * (MEGABYTE // len(filling)))
            Path("bomb.rle").write_bytes(gzip.compress(b"#C bomb\n") + member * 4096)
            self.refuses("run life --until 1 --input bomb.rle", 1, words)

    def test_progress_and_ctrl_c_on_a_terminal(self) -> None:
        screen, terminal = pty.openpty()
        self.addCleanup(os.close, screen)
        with subprocess.Popen([PDEVS, *"run life --until 1e15 --output x.rle".split()], stderr=terminal,
                              stdout=subprocess.PIPE, text=True) as child:
            os.close(terminal)
            drawn = os.read(screen, 200).decode()
            child.send_signal(signal.SIGINT)
            self.assertIn("(interrupted)", child.communicate()[0])
        self.assertRegex(drawn, r"^\r\[-+\] +0% .* left .* transitions/s")
        self.assertEqual((child.returncode, self.files()), (0, ["x.rle"]))


if __name__ == "__main__":
    unittest.main()
