"""What the command writes, read back by the programs that it is meant for."""
import csv
import json
import math
import resource
import struct
import subprocess
import sys
import unittest
from collections import Counter
from pathlib import Path

from harness import CommandTest, collection

CLEAN = "fire --input raster/clean.asc"
READ_VTI = str(Path(__file__).resolve().with_name("read_vti.py"))


def grid_values(path: str) -> list[list[float]]:
    lines = Path(path).read_text().splitlines()
    return [[float(word) for word in line.split()] for line in lines if not line[0].isalpha()]


def png_size(path: str) -> tuple[int, ...]:
    return struct.unpack(">II", Path(path).read_bytes()[16:24])


class Outputs(CommandTest):
    def python_with_vtk(self) -> str:
        for python in (sys.executable, "/usr/bin/python3"):
            if subprocess.run([python, "-c", "import vtkmodules"], capture_output=True, check=False).returncode == 0:
                return python
        self.skipTest("VTK is not installed")

    def shades(self, path: str) -> list[list[int]]:
        self.other_tool("gdal_translate", "-of", "PNM", path, "shades.pgm")
        width, height = png_size(path)
        pixels = Path("shades.pgm").read_bytes()[-width * height:]
        return [list(pixels[y * width:(y + 1) * width]) for y in range(height)]

    def test_a_grid_comes_back_as_it_went_in(self) -> None:
        self.simulate("fire --input raster/grass.asc --until 0 --output x.ASC")
        self.assertEqual(Path("x.ASC").read_text(), Path("raster/clean.asc").read_text())

    def test_gdal_reads_the_georeference(self) -> None:
        Path("in.asc").write_text("ncols 3\nnrows 2\nxllcenter 11\nyllcenter 22\ndx 2\ndy 4\n800 300 nan\n300 300 300")
        self.simulate("fire --input in.asc --until 9 --output x.asc")
        info = json.loads(self.other_tool("gdalinfo", "-json", "-mm", "x.asc"))
        self.assertEqual((info["size"], info["geoTransform"]), ([3, 2], [10, 2, 0, 28, 0, -4]))
        self.assertAlmostEqual(info["bands"][0]["computedMax"], grid_values("x.asc")[0][0], places=2)
        self.assertEqual(info["bands"][0]["noDataValue"], grid_values("x.asc")[0][2])

    def test_vtk_reads_the_image(self) -> None:
        summary = self.simulate(f"{CLEAN} --until 4000 --output x.pvd --output x.asc")
        self.assertEqual(collection("x.pvd"), [(4000, "x.vti")])
        image = json.loads(self.other_tool(self.python_with_vtk(), READ_VTI, "x.vti"))
        self.assertEqual(image["bounds"], [1000, 1030, 2000, 2022.5, 0, 0])
        self.assertEqual([-9999 if math.isnan(value) else value for value in image["temperature"]],
                         [value for row in reversed(grid_values("x.asc")) for value in row])
        self.assertEqual([image["phase"].count(phase) for phase in range(4)],
                         [summary[name] for name in ("inactive", "unburned", "burning", "burned")])

    def test_a_picture_shows_each_cell(self) -> None:
        self.simulate(f"{CLEAN} --until 0 --output x.png")
        self.assertEqual(self.shades("x.png"),
                         [[255 if kelvin < 0 else round((kelvin - 300) / 900 * 254) for kelvin in row]
                          for row in grid_values("raster/clean.asc")])

    def test_a_huge_space_takes_little_memory(self) -> None:
        huge = self.simulate("fire --size 65536 --until 2000 --no-digest --threads 2 --output x.png",
                             (resource.RLIMIT_DATA, 200 << 20))
        small = self.simulate("fire --size 256 --until 2000")
        self.assertEqual((huge["burning"], huge["inactive"] - 65536**2), (small["burning"], small["inactive"] - 256**2))
        self.assertEqual(png_size("x.png"), (2048, 2048))
        lit = {(x, y) for y, row in enumerate(self.shades("x.png")) for x, shade in enumerate(row) if shade > 50}
        self.assertEqual(lit, {(1023, 1023), (1023, 1024), (1024, 1023), (1024, 1024)})

    def test_a_series_has_a_frame_at_each_multiple_and_at_the_end(self) -> None:
        self.simulate(f"{CLEAN} --until 25 --every 10 --output x.asc --output x.vti")
        self.assertEqual(self.files(), [f"x-00000{n}.{kind}" for n in range(4) for kind in ("asc", "vti")] + ["x.pvd"])
        self.assertEqual(collection("x.pvd"), [(time, f"x-00000{n}.vti") for n, time in enumerate([0, 10, 20, 25])])
        self.simulate(f"{CLEAN} --until 20 --output once.asc")
        self.assertEqual(Path("once.asc").read_text(), Path("x-000002.asc").read_text())

    def test_rounding_adds_no_frame(self) -> None:
        self.simulate(f"{CLEAN} --until 2.1 --every 0.7 --output x.png")
        self.assertEqual(len(self.files()), 4)

    def test_a_trace_is_the_same_however_it_is_run(self) -> None:
        summary = self.simulate("gossip --size 300 --until 60 --threads 1 --output one.csv")
        for way in ["--threads 2", "--threads 7 --force-parallel", "--simulator flat", "--simulator hierarchical"]:
            self.simulate(f"gossip --size 300 --until 60 {way} --output other.csv")
            self.assertEqual(Path("one.csv").read_bytes(), Path("other.csv").read_bytes(), way)
        kinds = Counter(row["event"] for row in csv.DictReader(Path("one.csv").read_text().splitlines()))
        self.assertEqual(kinds, {"output": summary["messages"],
                                 **{kind: summary[kind] for kind in ("internal", "external", "confluent")}})

    def test_a_trace_may_begin_with_the_initial_states(self) -> None:
        self.simulate("traffic --until 300 --output plain.csv")
        self.simulate("traffic --until 300 --initial-states --output whole.csv")
        header, *rows = Path("plain.csv").read_text().splitlines()
        self.assertEqual(Path("whole.csv").read_text().splitlines(),
                         [header, "0,0,crossing/light,initial,,green", "0,0,crossing/policeman,initial,,on_break",
                          *rows])
        for until in [10, 100, 300]:  # the first checkpoint is before any step
            self.simulate(f"traffic --until {until} --initial-states --output cut.csv --checkpoint saved "
                          "--resume-if-present saved")
        self.assertEqual(Path("cut.csv").read_bytes(), Path("whole.csv").read_bytes())
        self.refuses("run traffic --initial-states", 2, "--initial-states needs a trace")

    def test_a_space_shows_its_default_state_once(self) -> None:
        summary = self.simulate("life --size 12 --until 0 --initial-states --output life.csv")
        rows = list(csv.DictReader(Path("life.csv").read_text().splitlines()))
        self.assertEqual((len(rows), rows[-1]["component"]), (summary["population"] + 1, "life"))

    def test_a_timeline_has_no_gaps_or_overlaps(self) -> None:
        self.simulate("gossip --until 50 --threads 3 --force-parallel --output x.json")
        spans = [event for event in json.loads(Path("x.json").read_text())["traceEvents"] if event["ph"] == "X"]
        self.assertEqual({span["name"] for span in spans}, {"set-up", "collect", "transition", "wait"})
        ends = dict.fromkeys(range(3), 0.0)
        for span in spans:
            self.assertAlmostEqual(span["ts"], ends[span["tid"]], places=4)
            ends[span["tid"]] = span["ts"] + span["dur"]
        self.assertAlmostEqual(min(ends.values()), max(ends.values()), places=4)

    def test_graphviz_reads_both_graphs(self) -> None:
        for option, clusters, edges in [("", 3, 10), ("--flat", 0, 6)]:
            self.output(f"graph devstone --type li --width 3 --depth 3 {option} --output x.dot")
            graph = json.loads(self.other_tool("dot", "-Tjson", "x.dot"))
            self.assertEqual((graph["_subgraph_cnt"], len(graph["edges"])), (clusters, edges))

    def test_a_deep_graph_needs_no_deep_stack(self) -> None:
        text = self.output("graph devstone --width 2 --depth 10000", (resource.RLIMIT_STACK, 256 << 10))
        self.assertEqual(text.count("subgraph"), 10000)


if __name__ == "__main__":
    unittest.main()
