"""Stopping, killing and resuming the command."""
import json
import os
import random
import resource
import shutil
import signal
import subprocess
import time
import unittest
from pathlib import Path

from harness import DATA, PDEVS, CommandTest, identity, results

MODELS = [
    "fire --size 96 --spacing 16", "fire --input raster/firebreak.asc --form multipdevs",
    "fire --size 32 --form celldevs", "life --size 70", "life --size 70 --form bits",
    "life --size 40 --form multipdevs", "gossip --delay real",
]
ENDLESS = "gossip --until 1e15 --every 1e7"


class Checkpoints(CommandTest):
    def start_saving(self, line: str, *before_it: str) -> "subprocess.Popen[str]":
        """Returns once the run has written a checkpoint."""
        before = identity("saved")
        child = subprocess.Popen([*before_it, PDEVS, *f"run {line} --checkpoint saved --json".split()],
                                 stdout=subprocess.PIPE, text=True)
        self.addCleanup(child.kill)
        while identity("saved") == before:
            self.assertIsNone(child.poll())
            time.sleep(0.001)
        return child

    def test_two_halves_equal_the_whole(self) -> None:
        for model in MODELS:
            with self.subTest(model):
                self.simulate(f"{model} --until 77.5 --threads 3 --checkpoint saved")
                self.assertEqual(results(self.simulate(f"{model} --until 200 --threads 2 --resume saved")),
                                 results(self.simulate(f"{model} --until 200")))

    def test_life_resumes_from_the_first_release(self) -> None:
        summary = self.simulate(f"life --size 64 --until 100 --resume {shutil.copy(DATA / 'life-version-1.ckpt', '.')}")
        self.assertEqual((summary["digest"], summary["flips"]), ("8c5081162a52e303", 50246))

    def test_vector_width_and_simulator_may_change(self) -> None:
        self.simulate("life --size 64 --until 40 --checkpoint saved")
        resumed = self.simulate("life --size 64 --until 100 --resume saved --simd portable --simulator flat")
        self.assertEqual(resumed["digest"], "8c5081162a52e303")

    def test_another_model_is_refused(self) -> None:
        Path("warmer.asc").write_text(Path("raster/clean.asc").read_text().replace("310.5", "311"))
        for first, second in [
            ("gossip", "gossip --work 1"), ("gossip", "life"), ("life", "life --seed 2"),
            ("life", "life --rule B36/S23"), ("fire", "fire --quantum 2"),
            ("fire --spacing 8", "fire --spacing 9"), ("fire --input raster/clean.asc", "fire --input warmer.asc"),
        ]:
            self.simulate(f"{first} --until 5 --checkpoint saved")
            self.refuses(f"run {second} --until 9 --resume saved", 1, "another model")
        self.refuses("run fire --input raster/clean.asc --until 4 --resume saved", 1, "past the end time")

    def test_a_signal_saves_and_writes_the_outputs(self) -> None:
        for number in (signal.SIGTERM, signal.SIGINT):
            child = self.start_saving("gossip --until 1e15 --every 1e7 --delay real --output x.json")
            child.send_signal(number)
            stopped = json.loads(child.communicate()[0])
            self.assertEqual((child.returncode, stopped["end"], self.files()), (0, "stopped", ["saved", "x.json"]))
            later = f"gossip --delay real --until {stopped['time'] + 50}"
            self.assertEqual(results(self.simulate(f"{later} --resume saved")), results(self.simulate(later)))

    def test_a_warning_saves_and_fails_unless_a_status_is_given(self) -> None:
        warnings = (signal.SIGUSR1, signal.SIGUSR2, signal.SIGXCPU, signal.SIGHUP)
        for number, option, status in [*((number, "", 128 + number) for number in warnings),
                                       (signal.SIGTERM, "--stop-status 9", 9), (signal.SIGUSR1, "--stop-status 0", 0)]:
            child = self.start_saving(f"{ENDLESS} --output x.csv {option}", "env", "--default-signal")
            child.send_signal(number)
            stopped = json.loads(child.communicate()[0])
            self.assertEqual((child.returncode, stopped["end"], self.files()), (status, "stopped", ["saved", "x.csv"]))
            resumed = self.simulate(f"gossip --until {stopped['time']} --resume saved --stop-status 9")
            self.assertEqual(resumed["digest"], stopped["digest"])

    def test_an_ignored_hangup_stays_ignored(self) -> None:
        child = self.start_saving(ENDLESS, "env", "--ignore-signal=HUP")
        child.send_signal(signal.SIGHUP)
        child.terminate()
        child.communicate()
        self.assertEqual(child.returncode, 0)

    def test_resuming_a_file_that_may_be_absent(self) -> None:
        self.simulate("gossip --until 5 --resume-if-present saved --checkpoint first")
        self.refuses("run gossip --until 4 --resume first --resume-if-present saved", 1, "first is at time 5")
        self.simulate("gossip --until 7 --checkpoint saved")
        self.refuses("run gossip --until 4 --resume first --resume-if-present saved", 1, "saved is at time 7")
        Path("saved").write_text("")
        self.refuses("run gossip --until 9 --resume-if-present saved", 1, "saved")

    def test_checkpoints_and_outputs_take_the_same_names(self) -> None:
        long = "x" * 250
        for name in ("saved", "x.csv"):
            Path(name).symlink_to(f"{long}{name}")
        self.simulate("gossip --until 5 --checkpoint saved --output x.csv")
        self.assertEqual([Path(name).is_symlink() for name in self.files()], [True, True, False, False])
        os.mkfifo("pipe")
        self.refuses("run gossip --until 1e15 --checkpoint pipe", 1, "not a regular file")

    def test_a_resumed_series_equals_an_unbroken_one(self) -> None:
        series = "life --size 20 --every 10 --output x.pvd"
        self.simulate(f"{series} --until 45")
        whole = {name: Path(name).read_bytes() for name in self.files()}
        for name in whole:
            Path(name).unlink()
        self.simulate(f"{series} --until 17 --checkpoint saved")
        self.simulate(f"{series} --until 45 --resume saved")
        self.assertEqual({name: Path(name).read_bytes() for name in self.files() if name != "saved"}, whole)

    def test_fifty_kills_while_saving(self) -> None:
        model = "fire --size 128 --spacing 16"
        digest = self.simulate(f"{model} --until 2000")["digest"]
        chance = random.Random(1)
        for _ in range(50):
            child = self.start_saving(f"{model} --until 1e6 --every 1")
            time.sleep(chance.uniform(0, 0.03))
            child.kill()
            child.communicate()
            self.assertEqual(self.simulate(f"{model} --until 2000 --resume saved --threads 1")["digest"], digest)

    def test_no_room_leaves_the_previous_checkpoint(self) -> None:
        self.simulate("gossip --until 50 --checkpoint saved")
        previous = Path("saved").read_bytes()
        self.refuses("run gossip --until 99 --resume saved --checkpoint saved", 1, "cannot write saved",
                     (resource.RLIMIT_FSIZE, len(previous) // 2))
        self.assertEqual((Path("saved").read_bytes(), self.files()), (previous, ["saved"]))


if __name__ == "__main__":
    unittest.main()
