"""What becomes of a series and a trace when their run is resumed."""
import os
import resource
import shutil
import subprocess
import time
import unittest
from pathlib import Path

from harness import PDEVS, CommandTest, collection, contents

FIRE = "fire --size 16 --spacing 4"


def frames(extension: str) -> list[Path]:
    return sorted(Path().glob(f"f-*.{extension}"))


def remove_labels() -> None:
    """As pdevs 1.0.0 left the frames, or a file system without extended attributes."""
    for name in frames("*"):
        for attribute in os.listxattr(name):
            if attribute.startswith("user."):
                os.removexattr(name, attribute)


class Series(CommandTest):
    def run_to(self, until: float, every: float, more: str = "--checkpoint c") -> None:
        self.simulate(f"{FIRE} --until {until} --every {every} --output f.pvd --output f.asc "
                      f"--resume-if-present c {more}")

    def assert_frames(self, times: list[float], older: int = 0) -> None:
        """Each frame equals the single output of a run to its time. `older` further ones are not the run's."""
        listed = collection("f.pvd")
        self.assertEqual([moment for moment, _ in listed], times)
        self.assertEqual([len(frames("vti")), len(frames("asc"))], [len(times) + older] * 2)
        for (moment, name), grid in zip(listed, frames("asc")):
            self.simulate(f"{FIRE} --until {moment} --output one.vti --output one.asc")
            self.assertEqual(Path(name).read_bytes(), Path("one.vti").read_bytes(), name)
            self.assertEqual(grid.read_bytes(), Path("one.asc").read_bytes(), grid)

    def clear(self) -> None:
        for name in self.files():
            Path(name).unlink()

    def test_every_frame_is_kept_under_another_interval(self) -> None:
        self.require_labels()
        cases: list[tuple[list[tuple[float, float]], list[float]]] = [
            ([(300, 100), (400, 50)], [0, 100, 200, 300, 350, 400]),
            ([(300, 100), (700, 200)], [0, 100, 200, 300, 400, 600, 700]),
            ([(300, 100), (480, 120)], [0, 100, 200, 300, 360, 480]),
            ([(100, 100), (400, 200)], [0, 100, 200, 400]),
            ([(250, 100), (330, 200), (400, 200)], [0, 100, 200, 250, 400]),
            ([(100, 100), (150, 25), (400, 100)], [0, 100, 125, 150, 200, 300, 400]),
            ([(2.1, 0.7), (2.8, 0.7)], [0, 0.7, 1.4, 3 * 0.7, 2.8]),
        ]
        for jobs, times in cases:
            with self.subTest(jobs):
                self.clear()
                for until, every in jobs:
                    self.run_to(until, every)
                self.assert_frames(times)

    def test_frames_without_labels(self) -> None:
        for listed in (True, False):
            for first, every, times in [(300, 50, [0, 100, 200, 300, 350, 400]), (300, 200, [0, 100, 200, 300, 400]),
                                        (250, 100, [0, 100, 200, 300, 400])]:
                with self.subTest(listed=listed, every=every):
                    self.clear()
                    self.run_to(first, 100)
                    remove_labels()
                    if not listed:
                        Path("f.pvd").unlink()
                    self.run_to(400, every)
                    self.assert_frames([float(moment) for moment in times])

    def test_the_list_places_unlabelled_frames_of_other_formats(self) -> None:
        self.run_to(300, 100)
        remove_labels()
        self.run_to(480, 120)
        self.assert_frames([0, 100, 200, 300, 360, 480])

    def test_an_older_list_is_not_believed(self) -> None:
        self.run_to(20, 10, "")
        Path("f.pvd").rename("older")
        self.run_to(300, 100)
        remove_labels()
        Path("older").rename("f.pvd")
        os.utime("f.pvd", (0, 0))
        self.run_to(400, 100)
        self.assert_frames([0, 100, 200, 300, 400])

    def test_one_checkpoint_resumed_twice(self) -> None:
        self.run_to(200, 100)
        for _ in range(2):
            self.run_to(500, 100, "")
            self.assert_frames([0, 100, 200, 300, 400, 500])
            remove_labels()
        self.run_to(400, 100, "")
        self.assert_frames([0, 100, 200, 300, 400], older=1)

    def test_a_kill_between_a_checkpoint_and_its_frame_among_an_older_runs(self) -> None:
        self.require_labels()
        self.run_to(490, 70, "")
        self.run_to(200, 100)
        self.simulate(f"{FIRE} --until 300 --resume c --checkpoint c")
        self.run_to(400, 100)
        self.assert_frames([0, 100, 200, 300, 400], older=3)

    def test_the_list_is_true_after_a_kill(self) -> None:
        self.run_to(900, 100, "")
        with subprocess.Popen([PDEVS, *f"run {FIRE} --until 1e6 --every 2 --output f.pvd".split()]) as child:
            while not Path("f-000012.vti").exists() and child.poll() is None:
                time.sleep(0.001)
            child.kill()
        listed = collection("f.pvd")
        self.assertIn(len(frames("vti")) - len(listed), (0, 1))
        self.assertEqual(listed, [(2 * n, f"f-{n:06}.vti") for n in range(len(listed))])

    def test_a_long_list_grows_in_place_and_survives_a_full_disk(self) -> None:
        line = "life --size 2 --every 1 --output f.pvd --until 1100"
        self.refuses(f"run {line}", 1, "f.pvd: File too large", (resource.RLIMIT_FSIZE, 59500))
        listed = collection("f.pvd")
        self.assertGreater(len(listed), 1030)
        self.assertEqual(listed, [(n, f"f-{n:06}.vti") for n in range(len(frames("vti")) - 1)])


class Traces(CommandTest):
    def whole(self, line: str) -> bytes:
        self.simulate(f"{line} --output whole.csv")
        return Path("whole.csv").read_bytes()

    def test_the_trace_of_every_model_goes_on(self) -> None:
        models = {line.split()[0] for line in self.output("list").splitlines()} - {"gr4j", "advection"}
        for model in sorted(models):
            with self.subTest(model):
                line = f"{model} --size 8" if model in ("fire", "life", "life-event", "gossip") else model
                self.simulate(f"{line} --until 3.5 --output t.csv --checkpoint c")
                self.simulate(f"{line} --until 9 --output t.csv --resume c")
                self.assertEqual(Path("t.csv").read_bytes(), self.whole(f"{line} --until 9"))

    def test_rows_after_the_checkpoint_are_cut(self) -> None:
        longer, whole = self.whole("traffic --until 900"), self.whole("traffic --until 600")
        self.simulate("traffic --until 300 --output t.csv --checkpoint c")
        first = len(Path("t.csv").read_bytes())
        for length in (first, first + 1, first + 9, first + 500, len(longer)):
            Path("t.csv").write_bytes(longer[:length])
            self.simulate("traffic --until 600 --output t.csv --resume c")
            self.assertEqual(Path("t.csv").read_bytes(), whole, length)
        for _ in range(2):
            self.simulate("traffic --until 600 --output new.csv --resume c")
            self.assertEqual(Path("new.csv").read_bytes(), whole[:whole.index(b"\n") + 1] + whole[first:])

    def test_a_trace_that_does_not_lead_to_the_checkpoint_is_left_alone(self) -> None:
        self.simulate("traffic --until 100 --output early.csv")
        self.simulate("life --size 4 --until 400 --output other.csv")
        self.simulate("traffic --until 300 --output edited.csv --checkpoint c")
        Path("edited.csv").write_text(Path("edited.csv").read_text().replace("\n", "\nnote\n", 1))
        before = contents(".", "raster")
        for name, words in [("early", "lacks the steps after time"), ("other", "another model"), ("edited", "line 2")]:
            self.refuses(f"run traffic --until 600 --resume c --checkpoint c --output {name}.csv", 1, words)
        self.assertEqual(contents(".", "raster"), before)

    def test_a_checkpoint_does_not_pass_a_trace_that_failed(self) -> None:
        line = "traffic --until 9000 --every 100 --output t.csv --checkpoint c --resume-if-present c"
        whole = self.whole("traffic --until 9000")
        self.refuses(f"run {line}", 1, "t.csv: File too large", (resource.RLIMIT_FSIZE, len(whole) // 2))
        part = Path("t.csv").read_bytes()
        self.assertTrue(len(part) > len(whole) // 4 and part.endswith(b"\n") and whole.startswith(part))
        self.refuses("run traffic --until 9000 --output t.csv --resume c.untraced", 1, "lacks the steps after")
        self.simulate(line)
        self.assertEqual(Path("t.csv").read_bytes(), whole)

    def test_a_trace_that_fails_does_not_cost_the_state(self) -> None:
        digest = self.simulate("traffic --until 9000")["digest"]
        for options, saved in [("--resume-if-present c", "c.untraced"), ("", "c"), ("", "c.untraced")]:
            Path(saved).unlink(missing_ok=True)
            self.refuses(f"run traffic --until 9000 --output t.csv --checkpoint c {options}", 1, f"saved in {saved},",
                         (resource.RLIMIT_FSIZE, 2000))
            self.assertEqual(Path("c").exists(), not options)
            self.assertEqual(self.simulate(f"traffic --until 9000 --resume {saved}")["digest"], digest)

    def test_a_trace_that_another_run_is_writing_is_refused(self) -> None:
        line = "run traffic --until 1e10 --every 100 --output t.csv"
        with subprocess.Popen([PDEVS, *f"{line} --checkpoint c".split()]) as child:
            try:
                while not Path("t.csv").exists() or Path("t.csv").stat().st_size < 20000:
                    self.assertIsNone(child.poll())
                    time.sleep(0.001)
                self.refuses("run traffic --until 1e10 --output t.csv --resume c", 1, "another run is writing it")
            finally:
                child.kill()


class Collisions(CommandTest):
    def test_no_file_takes_the_place_of_the_input_or_a_checkpoint(self) -> None:
        shutil.copy("raster/clean.asc", "g-000002.asc")
        shutil.copy("raster/clean.asc", "in.dot")
        Path("alias").symlink_to("g-000002.asc")
        Path("h-000001.asc").symlink_to("in.dot")
        Path("future").symlink_to("x-000001.png")
        self.simulate("fire --until 1 --checkpoint c.csv")
        before = contents(".", "raster", "future")
        for line in [
            "--input g-000002.asc --every 50 --output g.asc", "--input alias --every 50 --output ./g.asc",
            "--input in.dot --every 50 --output h.asc", "--checkpoint future --every 50 --output x.png",
            "--checkpoint x-000002.vti --every 50 --output x.pvd", "--checkpoint x.pvd --every 50 --output x.vti",
            "--checkpoint x.vti --output x.pvd", "--checkpoint ./x.png --output x.png",
            "--resume c.csv --output c.csv", "--resume-if-present c.csv --output c.csv",
        ]:
            with self.subTest(line):
                self.refuses(f"run fire --until 100 {line}", 2, "would overwrite")
        self.refuses("graph fire --input in.dot --output in.dot", 2, "would overwrite")
        self.simulate("fire --input g-000002.asc --until 50 --every 50 --output g.asc")
        self.assertEqual(contents(".", "raster", "future", "g-000000.asc", "g-000001.asc"), before)


if __name__ == "__main__":
    unittest.main()
