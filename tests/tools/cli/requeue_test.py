"""The manual's Slurm script, stopped, killed and requeued at random, ends with the files of an unbroken run.

REQUEUE_ROUNDS repeats each case with further seeds. PDEVS_MPI names pdevs-mpi for the class Ranks."""
import contextlib
import os
import random
import re
import shutil
import signal
import subprocess
import time
import unittest
from pathlib import Path
from typing import Optional

from harness import PDEVS, CommandTest, contents, identity, results

ROOT = Path(__file__).resolve().parents[3]
SCRIPT = re.findall(r"```sh\n(#!/bin/bash\n#SBATCH.*?)```", (ROOT / "docs/command/command.md").read_text(), re.S)[0]
CHECKPOINT = re.findall(r"--checkpoint (\S+)", SCRIPT)[0]
WARNING = signal.Signals["SIG" + re.findall(r"#SBATCH --signal=(\w+)@", SCRIPT)[0]]
ROUNDS = int(os.environ.get("REQUEUE_ROUNDS", "1"))

# srun makes the run small, or puts another model in its place: the last of an option's values counts.
STAND_INS = {
    "srun": """#!/bin/bash
echo $$ > ../step
while [ "$1" != run ]; do shift; done
shift 2
options=()
while [ $# -gt 0 ]; do
    case $1 in
    --size | --spacing | --output) [ "$MODEL" != fire ] || options+=("$1" "$2") ;;
    *) options+=("$1" "$2") ;;
    esac
    shift 2
done
exec $LAUNCH run $MODEL "${options[@]}" $OPTIONS
""",
    "scontrol": """#!/bin/sh
[ "$*" = "requeue 7" ] && touch ../requeued
""",
}


def members(session: int) -> list[int]:
    """The live processes of a job. mpirun gives each rank a process group of its own."""
    found = []
    for status in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError):
            fields = status.read_text().rpartition(")")[2].split()
            if int(fields[3]) == session and fields[0] != "Z":
                found.append(int(status.parent.name))
    return found


def end_job(job: "subprocess.Popen[str]") -> None:
    with contextlib.suppress(ProcessLookupError):
        os.killpg(job.pid, signal.SIGKILL)
    while left := members(job.pid):
        for pid in left:
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)


class Requeuing(CommandTest):
    launch = PDEVS
    most_interruptions = 15
    patience = 0.0  # the longest wait for one, in seconds
    stops = [WARNING, signal.SIGTERM, signal.SIGKILL, signal.SIGKILL]

    def setUp(self) -> None:
        super().setUp()
        Path("bin").mkdir()
        for name, text in {**STAND_INS, "job": SCRIPT}.items():
            Path("bin", name).write_text(text)
            Path("bin", name).chmod(0o755)

    def run_job(self, folder: str, case: str, chance: Optional[random.Random]) -> bool:
        """Returns whether the job has ended for good."""
        model, _, options = case.partition(" ")
        here = os.getcwd()
        environment = {**os.environ, "PATH": f"{here}/bin:{os.environ['PATH']}", "SLURM_JOB_ID": "7",
                       "SLURM_CPUS_PER_TASK": "8", "LAUNCH": self.launch, "MODEL": model,
                       "OPTIONS": f"{options} --threads 1",
                       "TMPDIR": here, "OMPI_MCA_btl_vader_backing_directory": here}
        for name in ("step", "requeued"):
            Path(name).unlink(missing_ok=True)
        saved = identity(f"{folder}/{CHECKPOINT}")
        with subprocess.Popen(["job"], cwd=folder, env=environment, start_new_session=True, text=True,
                              stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as job:
            try:
                stop = self.interrupt(job, f"{folder}/{CHECKPOINT}", saved, chance) if chance else None
                errors = job.communicate(timeout=200)[1]
            finally:
                end_job(job)
        self.assertNotIn("pdevs:", errors)
        if stop not in (signal.SIGTERM, signal.SIGKILL):
            self.assertEqual(job.returncode != 0, Path("requeued").exists(), f"{job.returncode}: {errors}")
        return job.returncode == 0

    def interrupt(self, job: "subprocess.Popen[str]", checkpoint: str, saved: tuple[int, int],
                  chance: random.Random) -> signal.Signals:
        stop, early, delay = chance.choice(self.stops), chance.random() < 0.2, chance.uniform(0, self.patience)
        step = Path("step")
        while job.poll() is None and not (step.exists() and step.read_text()
                                          and (early or identity(checkpoint) != saved)):
            time.sleep(0.0005)
        time.sleep(delay)
        with contextlib.suppress(ProcessLookupError):
            if stop == signal.SIGKILL:
                end_job(job)
            elif stop == signal.SIGTERM:
                os.killpg(job.pid, stop)  # preemption: the script gets it too, and Slurm does the requeuing
            elif job.poll() is None:
                os.kill(int(step.read_text()), stop)
        return stop

    def check(self, case: str, first: str = "") -> None:
        """`first` is the case of a job that has ended before."""
        def begin(folder: str) -> None:
            shutil.rmtree(folder, ignore_errors=True)
            Path(folder).mkdir()
            self.assertTrue(not first or self.run_job(folder, first, None))

        def outcome(folder: str) -> object:
            """The bytes of a checkpoint may depend on how the run was cut, but not what it holds."""
            resumed = self.simulate(f"{re.sub(r' --(every|output) [^ ]+', '', case)} --resume {folder}/{CHECKPOINT}")
            return results(resumed), contents(folder, CHECKPOINT)

        begin("unbroken")
        began = time.monotonic()
        self.assertTrue(self.run_job("unbroken", case, None))
        self.patience = min(0.05, (time.monotonic() - began) / 10)
        expected = outcome("unbroken")
        interruptions = 0
        seed = 0
        while seed < ROUNDS or interruptions < 5:
            self.assertLess(seed, ROUNDS + 50, "the jobs end before they can be interrupted")
            chance = random.Random(f"{case} {seed}")
            begin("broken")
            for _ in range(self.most_interruptions):
                if self.run_job("broken", case, chance):
                    break
                interruptions += 1
            else:
                self.assertTrue(self.run_job("broken", case, None))
            self.assertTrue(outcome("broken") == expected, f"{case}, seed {seed}")
            seed += 1
        print(f"{interruptions} interruptions of {case}")


class OneProcess(Requeuing):
    def test_the_script_and_every_format_of_a_space(self) -> None:
        self.check("fire --size 32 --spacing 8 --until 1210 --every 50 --output f.png --output f.asc --output t.csv")

    def test_a_trace_with_many_steps_in_an_instant(self) -> None:
        self.check("cpu --until 4000 --every 130 --output t.csv")

    def test_a_models_own_frames(self) -> None:
        self.check("life --size 24 --form multipdevs --until 60 --every 2.1 --output l.rle --output t.csv")
        self.check("advection --size 64 --until 3 --every 0.1 --output a.csv")

    def test_another_interval(self) -> None:
        self.require_labels()
        space = "fire --size 32 --spacing 8 --output f.png"
        self.check(f"{space} --until 3000 --every 120", f"{space} --until 330 --every 50")


class Ranks(Requeuing):
    launch = f"{ROOT}/tests/mpi/mpirun 2 {os.path.abspath(os.environ.get('PDEVS_MPI', 'pdevs-mpi'))}"
    most_interruptions = 6
    # Open MPI answers SIGTERM with SIGKILL.
    stops = [WARNING, signal.SIGKILL]

    def test_a_series_and_a_trace(self) -> None:
        self.check("fire --size 128 --spacing 16 --until 500 --every 50 --output f.png --output t.csv")


if __name__ == "__main__":
    unittest.main()
