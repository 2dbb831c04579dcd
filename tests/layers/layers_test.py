"""Each rule of the check of layers catches a planted breach."""
import unittest

from layers import Use, find_problems, repeated_tags

LAYERS = ["base", "formalisms", "engine", "reference"]


class Layers(unittest.TestCase):
    def problems(self, *uses: Use) -> str:
        return "\n".join(find_problems(set(uses), LAYERS, "It shares `pdevs__named`."))

    def test_breaches(self) -> None:
        for use, rule in [
            (Use("kernel/base/a.c", "kernel/engine/a.h", ""), "only those before"),
            (Use("kernel/reference/a.c", "kernel/engine/a.c", "pdevs__a"), "must not use the engine"),
            (Use("kernel/engine/multi/a.c", "kernel/engine/sweep/a.h", ""), "only at the bus"),
            (Use("kernel/reference/a.c", "kernel/formalisms/multi/a.c", "pdevs__a"), "does not say so"),
            (Use("tools/models/a.c", "kernel/base/a.h", ""), "public API"),
            (Use("tools/models/a.c", "tools/app/a.c", "model_check"), "public API"),
            (Use("kernel/mpi/a.c", "kernel/base/a.c", "pdevs__a"), "public API"),
            (Use("kernel/new/a.c", "kernel/base/a.h", ""), "does not list"),
        ]:
            self.assertIn(rule, self.problems(use))

    def test_what_is_allowed(self) -> None:
        self.assertEqual("", self.problems(Use("kernel/reference/a.c", "kernel/formalisms/multi/a.c", "pdevs__named"),
                                           Use("kernel/engine/bus.c", "kernel/engine/sweep/a.h", ""),
                                           Use("bench/a.c", "kernel/base/a.c", "pdevs_version")))

    def test_a_cycle_within_a_layer(self) -> None:
        a, b = "kernel/formalisms/a/x.h", "kernel/formalisms/b/x.h"
        self.assertIn("use each other", self.problems(Use(a, b, ""), Use(b, a, "")))

    def test_a_repeated_tag(self) -> None:
        self.assertEqual(["the tag a serves 2 types"], repeated_tags(["struct a { struct b *b; };", "enum a {A};"]))


if __name__ == "__main__":
    unittest.main()
