"""Life patterns, against Golly."""
import unittest
from pathlib import Path

from harness import CommandTest, table

COLLECTION = Path("/usr/share/golly/Patterns")
R_PENTOMINO = "x = 3, y = 3, rule = {}\nb2o$2o$bo!\n"


class Patterns(CommandTest):
    def golly_population(self, path: str, generations: int) -> int:
        lines = self.other_tool("bgolly", "-m", str(generations), "-i", str(max(generations, 1)), path)
        return int(lines.split()[-1].replace(",", ""))

    @unittest.skipUnless(COLLECTION.is_dir(), "Golly's patterns are not installed")
    def test_the_collection(self) -> None:
        for row in table("patterns.tsv"):
            with self.subTest(row["path"]):
                run = f"life --input {COLLECTION / row['path']}"
                self.assertEqual(self.simulate(f"{run} --until 0")["population"], int(row["pop0"]))
                sweep = self.simulate(f"{run} --until 100")
                self.assertEqual(sweep["population"], int(row["pop100"]))
                self.assertEqual(self.simulate(f"{run} --until 100 --form multipdevs")["digest"], sweep["digest"])

    def test_each_kind_of_grid_runs_as_in_golly(self) -> None:
        for rule in ["B3/S23", "B36/S23:T31,20", "B3/S23:P31,20", "B3/S23:P20,31", "B3/S23:T0,17", "B3/S23:P16,0"]:
            with self.subTest(rule):
                Path("r.rle").write_text(R_PENTOMINO.format(rule))
                whole = self.simulate("life --input r.rle --until 150")
                self.assertEqual(whole["population"], self.golly_population("r.rle", 150))
                self.simulate("life --input r.rle --until 50 --output half.rle")
                self.assertEqual(whole["population"], self.golly_population("half.rle", 100))
                self.assertEqual(whole["digest"], self.simulate("life --input half.rle --until 100")["digest"])

    def test_a_soup_continues_from_its_rle(self) -> None:
        self.simulate("life --size 250 --seed 7 --until 33 --output soup.rle")
        self.assertEqual(self.simulate("life --input soup.rle --until 300")["digest"], "d862e22a659a6c69")
        self.assertEqual(self.golly_population("soup.rle", 300), 3788)

    def test_a_glider_never_meets_an_edge(self) -> None:
        Path("glider.cells").write_text("OOO\nO..\n.O.\n")
        self.simulate("life --input glider.cells --until 40 --checkpoint saved")
        self.simulate("life --input glider.cells --until 200000 --resume saved --output far.rle")
        self.assertEqual(Path("far.rle").read_text(),
                         "#CXRLE Pos=-50000,-50000\nx = 3, y = 3, rule = B3/S23\n3o$o$bo!\n")

    def test_the_rule_option_replaces_the_files(self) -> None:
        Path("r.rle").write_text(R_PENTOMINO.format("B3/S23:T16,16"))
        for option, rule in [("B36/S23", "B36/S23:T16,16"), ("B3/S23:P9,12", "B3/S23:P9,12")]:
            Path("other.rle").write_text(R_PENTOMINO.format(rule))
            self.assertEqual(self.simulate(f"life --input r.rle --until 40 --rule {option}")["digest"],
                             self.simulate("life --input other.rle --until 40")["digest"])


if __name__ == "__main__":
    unittest.main()
