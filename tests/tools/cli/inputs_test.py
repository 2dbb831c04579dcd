"""Input that is unusual but meant, and input that only looks right."""
import unittest
from pathlib import Path

from harness import CommandTest, Summary, results


def weather(*rows: str) -> str:
    Path("w.csv").write_text("\n".join(["date,precip,pet", *rows]))
    return "gr4j --input w.csv"


def grid(values: str) -> str:
    Path("g.asc").write_text(f"ncols 2\nnrows 1\ncellsize 1\n{values}\n")
    return "fire --until 5 --input g.asc"


class Inputs(CommandTest):
    def result(self, line: str) -> Summary:
        return results(self.simulate(line))

    def warns(self, line: str, words: str) -> str:
        done = self.call(line)
        self.assertEqual((done.returncode, done.stderr.count("\n")), (0, 1), done.stderr)
        self.assertIn(words, done.stderr)
        return done.stdout

    def test_a_count_with_a_mark_is_ambiguous(self) -> None:
        for option in ["--size 1.000", "--size 2,048", "--spacing 1.500", "--threads 2.000"]:
            self.refuses(f"run fire --until 1 {option}", 2, "ambiguous")
        self.assertEqual(self.result("fire --until 1.500 --size 16.0"), self.result("fire --until 1.5 --size 1.6e1"))

    def test_american_spelling(self) -> None:
        self.assertEqual(self.simulate("traffic --simulator Decentralized")["simulator"], "decentralised")
        self.refuses("run traffic --simulator decentraliz", 2, "must be one of")

    def test_a_seed_that_is_cut_gets_a_warning(self) -> None:
        for model in ["life --size 16", "life-event --size 16", "gossip --size 16", "balance"]:
            digest = self.simulate(f"{model} --until 3 --seed 5")["digest"]
            self.assertIn(digest, self.warns(f"run {model} --until 3 --seed 4294967301", "same as --seed 5"))
            self.simulate(f"{model} --until 3 --seed 4294967295")
        self.warns("graph gossip --size 4 --seed 4294967296", "same as --seed 0")

    def test_undeclared_markers_in_a_grid(self) -> None:
        for marker in ["9999", "32767", "65535", "3.4e+38"]:
            self.refuses("run " + grid(f"0 {marker}"), 1, f"{marker}, in row 1 and column 2")
        self.warns("run " + grid("20 0"), "20, in row 1 and column 1")
        self.assertEqual(self.result(grid("NODATA_value 65535\n65535 3000")), self.result(grid("nan 3000")))

    def test_a_geotiff_converts_as_the_message_says(self) -> None:
        self.other_tool("gdal_translate", "raster/clean.asc", "x.tif")
        advice = self.call("run fire --until 5 --input x.tif").stderr.split("`")[1]
        self.other_tool(*advice.replace("FILE", "x.tif").split())
        self.assertEqual(self.result("fire --until 5 --input grid.asc"),
                         self.result("fire --until 5 --input raster/clean.asc"))

    def test_odd_weather(self) -> None:
        digest = self.simulate(weather("2011-12-20,0,0"))["digest"]
        self.assertIn(digest, self.warns("run " + weather("2011-12-20,0,-0.02"), "line 2: pet is -0.02"))
        self.assertIn(digest, self.warns("run " + weather("2011-12-20,-1e-9,0"), "line 2: precip is -1e-9"))
        self.warns("run " + weather("2011-12-20,0,1", "2011-12-21,999.9,1"), "line 3: precip is 999.9")
        for row in ["0,-99", "0,-9.99", "-0.1,0"]:
            self.refuses("run " + weather(f"2011-12-20,{row}"), 1, "missing value")

    def test_the_flow_keeps_the_calendar_of_the_weather(self) -> None:
        for calendar, days in [("noleap", "02-28 03-01"), ("365_day", "02-28 03-01"), ("360_day", "02-30 03-01")]:
            dates = [f"2048-{day}" for day in days.split()]
            line = weather(*(f"{date},1,1" for date in dates))
            self.refuses(f"run {line}", 1, "-day calendar")
            self.simulate(f"{line} --calendar {calendar} --output flow.csv")
            self.assertEqual([row[:10] for row in Path("flow.csv").read_text().split()[1:]], dates)

    def test_cases_under_a_row_of_units(self) -> None:
        header = "name,depth,load,sav,density,moisture,air_temp,wind,slope,threshold\n"
        case = "grass,0.1,0.4,6000,500,0.1,300,0,0,4700\n"
        Path("c.csv").write_text(header + ",m,kg m-2,1/m,kg/m³,-,K,m s^-1,°,W/m2\n" + case, encoding="utf-8")
        self.assertEqual(self.result("asd --input c.csv"), self.result("asd"))
        Path("c.csv").write_text(header + ",m,kg/m2,1/m,kg/m3,%,K,m/s,deg,W/m2\n" + case)
        self.refuses("run asd --input c.csv", 1, "line 2: moisture is in '%'")
        Path("c.csv").write_text(header + "shrub,-,-,-,-,-,-,-,-,-\n" + case)
        self.refuses("run asd --input c.csv", 1, "line 2: the value of depth is missing")


if __name__ == "__main__":
    unittest.main()
