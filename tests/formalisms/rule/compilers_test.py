"""Rules under users' compilers and options.

PDEVS_COMPILERS lists pairs such as "gcc:g++ clang:clang++". ZOO_LIBRARIES is what the zoo is linked with,
and VECTORS is the program that asks a compiler about vectors.
"""
import os
import platform
import re
import subprocess
import tempfile
import unittest
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[2]
COMPILERS = [pair.split(":") for pair in os.environ.get("PDEVS_COMPILERS", "cc:c++").split()]
LIBRARIES = [os.path.abspath(path) for path in os.environ["ZOO_LIBRARIES"].split(os.pathsep)]
VECTORS = os.path.abspath(os.environ["VECTORS"])
WARNINGS = "-Wall -Wextra -Wpedantic -Wshadow -Wconversion -Werror"
FUSING = "-mfma" if platform.machine() == "x86_64" else ""
HAS_AVX2 = " avx2 " in Path("/proc/cpuinfo").read_text()

REALS = "double {0}(double *x) {{ return x[0] / 3 + x[1] * x[2] + (x[3] + 1e30 - 1e30); }}\n"
RULE = """PDEVS_BEGIN_RULES
PDEVS_CELL(spot, PDEVS_SHARED(double, t));
PDEVS_RULE(grow, spot, PDEVS_MOORE_1D(1)) { cell->t += cell->t * PDEVS_NEAR(t, 1); }
PDEVS_END_RULES
"""
CPP_RULES = """#include <algorithm>
#include <cmath>
#include <pdevs/rule.h>
PDEVS_BEGIN_RULES
PDEVS_CELL(spot, PDEVS_SHARED(float, t));
PDEVS_RULE(standard, spot, PDEVS_MOORE_1D(1)) { cell->t = std::max(std::abs(PDEVS_NEAR(t, 1)), std::sqrt(cell->t)); }
PDEVS_CELL(bit, PDEVS_SHARED(uint8_t, on));
PDEVS_RULE(joined, bit, PDEVS_MOORE_1D(2)) {
    int around = PDEVS_COUNT(on, 1);
    cell->on = (around >= 2) AND (around <= (cell->on ? 3 : 2));
}
PDEVS_END_RULES
const pdevs_rule *rules[] = {&standard, &joined};
"""
FUSED_HOST = """#include <stdio.h>
int main(void) {
    pdevs_grid_def grid = {.struct_size = sizeof grid, .extent = {9}};
    pdevs_sweep_def def = {.struct_size = sizeof def, .grid = &grid, .rule = &grow};
    pdevs_model *model;
    pdevs_model_create(NULL, &model);
    pdevs_add_sweep(model, PDEVS_NONE, NULL, &def, NULL);
    puts(pdevs_model_error(model));
}
"""


class Compilers(unittest.TestCase):
    def setUp(self) -> None:
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.addCleanup(os.chdir, os.getcwd())
        os.chdir(folder.name)

    def call(self, line: str, *files: object) -> str:
        done = subprocess.run([*line.split(), *map(str, files)], capture_output=True, text=True, check=False)
        self.assertEqual(done.returncode, 0, f"{line}: {done.stdout}{done.stderr}")
        return done.stdout

    def compile(self, line: str, source: Path) -> None:
        self.call(line, f"-I{ROOT / 'include'}", source)

    def run_linked(self, *files: str) -> str:
        self.call("c++ -o program", *files, *LIBRARIES, f"-Wl,-rpath,{Path(LIBRARIES[-1]).parent}")
        return self.call("./program")

    def check_zoo(self, line: str) -> None:
        with self.subTest(line):
            self.compile(f"{line} -c", HERE / "zoo.c")
            self.run_linked("zoo.o")

    def vectors(self, compiler: str, source: Path, flags: str) -> tuple[int, str]:
        """Behind a script the compiler is unknown, so with that macro gone it has just the options of a host."""
        Path("hidden").write_text(f'#!/bin/sh\nexec {compiler} "$@"\n')
        Path("hidden").chmod(0o700)
        flags = f"-UPDEVS_RULE_OMP_SIMD {flags}"
        variables = {**os.environ, "CC": "./hidden", "CXX": "./hidden", "CFLAGS": flags, "CXXFLAGS": flags}
        done = subprocess.run([VECTORS, source], env=variables, capture_output=True, text=True, check=False)
        return done.returncode, done.stdout


class Quick(Compilers):
    def test_rules_in_cpp_give_the_bits_of_plain_loops(self) -> None:
        for _, cpp in COMPILERS:
            self.check_zoo(f"{cpp} -O2 -std=c++11 {WARNINGS} -x c++")

    def test_the_rest_of_the_file_keeps_its_options(self) -> None:
        Path("alone.c").write_text(REALS.format("before") + REALS.format("after"))
        Path("among.c").write_text("#include <pdevs/rule.h>\n" + REALS.format("before") + RULE + REALS.format("after"))
        for c, _ in COMPILERS:
            seen = set()
            for flags in ["-ffp-contract=off", "", "-ffast-math"]:
                codes = []
                for name in "alone", "among":
                    self.compile(f"{c} -O2 -S {FUSING} {flags}", Path(f"{name}.c"))
                    codes.append(re.findall(r"^\t([a-z]\w+)", Path(f"{name}.s").read_text(), re.MULTILINE))
                self.assertEqual(codes[0], codes[1], f"{c} {flags}")
                seen.add(tuple(codes[0]))
            self.assertEqual(len(seen), 3, "the options must show in this code")

    def test_a_slow_rule_gets_the_advice_that_fits(self) -> None:
        lines = (HERE / "shapes.c").read_text().splitlines()
        [loop] = [number for number, line in enumerate(lines, 1) if "unknown bounds" in line]
        for c, _ in COMPILERS:
            status, text = self.vectors(c, HERE / "shapes.c", "")
            self.assertEqual(status, 1, text)
            *notes, summary = text.splitlines()
            parts = re.split(r"(?=`\w+` too is)", summary + " ".join(notes))
            for rule, advice in [("calls", "It calls expf"), ("loops", f"shapes.c:{loop} is not unrolled"),
                                 ("switches", "number of states"), ("divides", "divides integers")]:
                self.assertEqual([advice in part for part in parts if f"`{rule}`" in part], [True], f"{c}: {text}")

    @unittest.skipUnless(HAS_AVX2, "the processor has no AVX2")
    def test_the_standard_functions_of_cpp_are_vectorised(self) -> None:
        Path("rules.cpp").write_text(CPP_RULES)
        for _, cpp in COMPILERS:
            status, text = self.vectors(cpp, Path("rules.cpp"), "-DAND=&")
            self.assertEqual(status, 0, f"{cpp}: {text}")
            status, text = self.vectors(cpp, Path("rules.cpp"), "-DAND=&&")
            self.assertTrue(status == 0 or "in place of &&" in text, f"{cpp}: {text}")


class Slow(Compilers):
    def test_no_option_changes_the_bits(self) -> None:
        for c, cpp in COMPILERS:
            self.check_zoo(f"{c} -O2 -std=c11 {WARNINGS}")
            self.check_zoo(f"{c} -O2 -fopenmp-simd -DPDEVS_RULE_OMP_SIMD")
            self.check_zoo(f"{c} -O3 -march=native")
            self.check_zoo(f"{c} -O2 -ffast-math")
            self.check_zoo(f"{cpp} -O0 -std=c++20 {WARNINGS} -x c++")

    def test_a_rule_that_can_only_be_fused_is_refused(self) -> None:
        Path("host.c").write_text("#include <pdevs/rule.h>\n" + RULE + FUSED_HOST)
        for c, _ in COMPILERS:
            self.compile(f"{c} -O2 -c {FUSING} -ffp-contract=fast", Path("host.c"))
            self.assertEqual("add -ffp-contract=off" in self.run_linked("host.o"), "clang" in c)

    @unittest.skipUnless(HAS_AVX2, "the processor has no AVX2")
    def test_usual_rules_are_vectorised(self) -> None:
        for c, _ in COMPILERS:
            for source in [HERE / "shapes.c", HERE / "zoo.c", *(ROOT / "docs/examples/rules").glob("*.c")]:
                status, text = self.vectors(c, source, "-DFAST")
                self.assertEqual((status, text.count("run AVX")), (0, 0), f"{c} {source}: {text}")
                if source.parent != HERE:
                    self.assertNotIn("portable", text)

    def test_the_cause_is_named_if_there_is_no_verdict(self) -> None:
        for c, _ in COMPILERS:
            self.assertIn("is it optimising?", self.vectors(c, HERE / "shapes.c", "-O0")[1])
            self.assertEqual(self.vectors(c, HERE / "vectors_main.c", f"-I{ROOT / 'tools'}"),
                             (2, "the model has no rule\n"))


if __name__ == "__main__":
    unittest.main()
