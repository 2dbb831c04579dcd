"""How a user's file is compiled, kept and loaded, or refused."""
import json
import os
import subprocess
import unittest
from pathlib import Path

from harness import PDEVS, CommandTest

HEADERS = Path(__file__).resolve().parents[3] / "include"
MODEL = """#include <pdevs/app.h>
#include "the answer.h"
static bool build(pdevs_app *app) { return !pdevs_add_coupled(app->model, PDEVS_NONE, "root", NULL, NULL); }
static bool report(pdevs_app *app) { pdevs_app_count(app, "answer", ANSWER); return true; }
PDEVS_APP("answer", .until = 1, .build = build, .report = report);
"""


class Loading(CommandTest):
    def setUp(self) -> None:
        super().setUp()
        self.cache = Path("cache/pdevs")
        self.use_compiler('cc "$@"')
        self.set_variable("XDG_CACHE_HOME", os.path.abspath("cache"))
        self.set_variable("CFLAGS", "-O0")
        Path("model.c").write_text(MODEL)
        self.write_answer(1)

    def use_compiler(self, lines: str) -> None:
        Path("my cc").write_text(f"#!/bin/sh\necho >>calls\n{lines}\n")
        Path("my cc").chmod(0o755)
        self.set_variable("CC", os.path.abspath("my cc"))

    def write_answer(self, value: int) -> None:
        Path("the answer.h").write_text(f"#ifndef ANSWER\n#define ANSWER {value}\n#endif\n")

    def answer(self, name: str = "model.c") -> tuple[int, int]:
        """With the number of compilations so far."""
        done = subprocess.run([PDEVS, "run", name, "--json"], capture_output=True, text=True, check=False)
        self.assertEqual((done.returncode, done.stderr), (0, ""))
        return json.loads(done.stdout)["answer"], Path("calls").read_text().count("\n")

    def library(self, name: str, source: str) -> None:
        subprocess.run(["cc", "-shared", "-fPIC", "-I.", "-I", HEADERS, "-xc", "-", "-o", name], input=source,
                       text=True, check=True)

    def test_what_counts_as_content(self) -> None:
        self.assertEqual(self.answer(), (1, 1))
        Path("model.c").touch()
        self.assertEqual(self.answer(), (1, 1))
        self.write_answer(2)
        self.assertEqual(self.answer(), (2, 2))
        self.write_answer(1)
        self.assertEqual(self.answer(), (1, 2))
        self.use_compiler('cc -DANSWER=3 "$@"')
        self.assertEqual(self.answer(), (3, 3))
        self.set_variable("CFLAGS", "-UANSWER '-DANSWER=2 + 2'")
        self.assertEqual(self.answer(), (4, 4))
        self.assertEqual(self.cache.stat().st_mode & 0o777, 0o700)

    def test_a_swapped_or_damaged_entry_is_made_again(self) -> None:
        self.answer()
        [first] = self.cache.glob("*.so")
        self.write_answer(2)
        self.answer()
        [second] = set(self.cache.glob("*.so")) - {first}
        second.write_bytes(first.read_bytes())
        os.utime(first, (0, 0))
        self.assertEqual(self.answer(), (2, 3))
        self.assertFalse(first.exists(), "what has long been unused is removed")

    def test_a_header_that_is_saved_during_the_compilation(self) -> None:
        self.use_compiler('cc "$@" && sed -i s/1/2/ "the answer.h"')
        self.assertEqual(self.answer(), (2, 2))
        self.assertEqual(self.answer(), (2, 2))

    def test_processes_that_start_together_compile_once(self) -> None:
        runs = [subprocess.Popen([PDEVS, "run", "model.c", "--json"], stdout=subprocess.PIPE) for _ in range(6)]
        self.assertEqual([json.loads(run.communicate()[0])["answer"] for run in runs], [1] * 6)
        self.assertEqual(self.answer(), (1, 1))

    def test_no_name_meets_a_shell(self) -> None:
        name = "@a b;$(touch x)#'\".c"
        Path("model.c").rename(name)
        self.assertEqual([self.answer(name), self.answer(name)], [(1, 1)] * 2)
        self.assertFalse(Path("x").exists())

    def test_a_cache_that_others_can_write_is_refused(self) -> None:
        self.cache.mkdir(parents=True)
        self.cache.chmod(0o777)
        self.refuses("run model.c", 1, "cache/pdevs, the cache of compiled models, can be written by others")

    def test_without_a_home_the_cache_is_a_temporary_folder(self) -> None:
        self.set_variable("XDG_CACHE_HOME", os.path.abspath("model.c"))
        self.set_variable("TMPDIR", os.getcwd())
        folder = Path(f"pdevs-{os.geteuid()}")
        folder.symlink_to(".")
        self.refuses("run model.c", 1, "is not a folder")
        folder.unlink()
        self.assertEqual(self.answer(), (1, 1))
        self.assertTrue(list(folder.glob("*.so")))

    def test_what_cannot_be_compiled(self) -> None:
        self.refuses("run nothing.c", 1, "cannot read nothing.c: No such file")
        self.refuses("run model.f90", 2, "a file of your own ends in .c, .cpp or .so")
        Path("broken.c").write_text("int x = ;\n")
        self.refuses("run broken.c", 1, "broken.c:1:9: error")
        self.assertEqual([path for path in self.cache.iterdir() if path.suffix != ".lock"], [])
        self.set_variable("CC", "no-such-compiler")
        self.refuses("graph model.c", 1, "cannot start no-such-compiler")

    def test_libraries(self) -> None:
        self.library("model.so", MODEL)
        self.assertEqual(self.simulate("model.so")["answer"], 1)
        whole = Path("model.so").read_bytes()
        for name, content, words in [
            ("old.so", whole.replace(b"for pdevs 1.", b"for pdevs 0."), "was built for pdevs 0."),
            ("new.so", whole.replace(b"for pdevs 1.", b"for pdevs 2."), "was built for pdevs 2."),
            ("short.so", whole[:5000], "is cut short"),
            ("text.so", MODEL.encode(), "is not a shared library"),
            ("alien.so", whole[:18] + b"\x02\x00" + whole[20:], "was built for another kind of processor"),
        ]:
            Path(name).write_bytes(content)
            self.refuses(f"run {name}", 1, f"{name} {words}")
        Path("later.so").write_bytes(whole.replace(b"pdevs_app_count", b"pdevs_app_later"))
        self.refuses("run later.so", 1, "later.so: undefined symbol: pdevs_app_later, which this version")
        self.library("other.so", "__attribute__((constructor)) static void f(void) { __builtin_trap(); }")
        self.refuses("run other.so", 1, "other.so is not a model for pdevs")


if __name__ == "__main__":
    unittest.main()
