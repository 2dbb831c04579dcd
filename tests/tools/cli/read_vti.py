"""Prints as JSON what VTK's own reader finds in a .vti file."""
import importlib
import json
import sys

reader = importlib.import_module("vtkmodules.vtkIOXML").vtkXMLImageDataReader()
reader.SetFileName(sys.argv[1])
reader.Update()
image = reader.GetOutput()
cells = image.GetCellData()
arrays = [cells.GetArray(i) for i in range(cells.GetNumberOfArrays())]
json.dump({
    "bounds": image.GetBounds(),
    **{array.GetName(): [array.GetTuple1(i) for i in range(image.GetNumberOfCells())] for array in arrays},
}, sys.stdout)
