"""Probes the output of `poisson` with VTK's own reader, on every shape at degrees 1 to 4.

The error that VTK sees at random points must be the L² error that the example reports. A wrong order
of nodes still loads, but it gives errors that are many times larger. The mesh that `mesh_info` writes
must have the same cells and the same measure in VTK.
"""

import json
import math
import random
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from vtkmodules.vtkCommonCore import vtkMath, vtkPoints
from vtkmodules.vtkCommonDataModel import VTK_POLYHEDRON, vtkCell, vtkPolyData, vtkStaticCellLocator
from vtkmodules.vtkFiltersCore import vtkProbeFilter
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

DIMENSIONS = {"line": 1, "tri": 2, "quad": 2, "tet": 3, "hex": 3, "polygon": 2, "polyhedron": 3}
PROBES = 3000


def exact(point: list[float]) -> float:
    return math.sin(math.pi * point[0]) * math.prod(math.cos(math.pi * x) for x in point[1:])


def probed_error(path: Path, dimension: int) -> float:
    uniform = random.Random(1).random
    places = [[uniform() if axis < dimension else 0.0 for axis in range(3)] for _ in range(PROBES)]
    points, cloud = vtkPoints(), vtkPolyData()
    points.SetDataTypeToDouble()
    for place in places:
        points.InsertNextPoint(place)
    cloud.SetPoints(points)
    reader, probe = vtkXMLUnstructuredGridReader(), vtkProbeFilter()
    reader.SetFileName(str(path))
    probe.SetSourceConnection(reader.GetOutputPort())
    probe.SetInputData(cloud)
    probe.SetCellLocator(vtkStaticCellLocator())
    probe.SetComputeTolerance(False)
    probe.SetTolerance(1e-12)
    probe.Update()
    values = probe.GetOutput().GetPointData().GetArray("u")
    return math.sqrt(sum((values.GetValue(i) - exact(place)) ** 2 for i, place in enumerate(places)) / PROBES)


def enclosed(cell: vtkCell) -> float:
    """The volume by the divergence theorem. VTK's own is not exact for a cell that is not convex."""
    volume = 0.0
    for index in range(cell.GetNumberOfFaces()):
        face = cell.GetFace(index).GetPoints()
        loop = [face.GetPoint(vertex) for vertex in range(face.GetNumberOfPoints())]
        mean = [sum(axis) / len(loop) for axis in zip(*loop, strict=True)]
        volume += sum(vtkMath.Determinant3x3(mean, loop[i - 1], loop[i]) for i in range(len(loop))) / 6
    return volume


def seen_mesh(path: Path, dimension: int) -> tuple[int, float]:
    """The number and the measure of the cells. Faces have none in this dimension."""
    reader, sizes = vtkXMLUnstructuredGridReader(), vtkCellSizeFilter()
    reader.SetFileName(str(path))
    sizes.SetInputConnection(reader.GetOutputPort())
    sizes.Update()
    array = sizes.GetOutput().GetCellData().GetArray(["Length", "Area", "Volume"][dimension - 1])
    measures = [array.GetValue(cell) for cell in range(array.GetNumberOfTuples())]
    for index in range(len(measures)):
        if (cell := sizes.GetOutput().GetCell(index)).GetCellType() == VTK_POLYHEDRON:
            measures[index] = enclosed(cell)
    return sum(measure > 0 for measure in measures), sum(measures)


def run(example: str, shape: str, folder: str, *options: str) -> dict[str, float]:
    command = ["cargo", "run", "--quiet", "--release", "--example", example, "--", "--json"]
    command += ["--shape", shape, "--cells", "3", "--out", folder, *options]
    printed = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True)
    results: dict[str, float] = json.loads(printed.stdout.splitlines()[-1])
    return results


def faults(shape: str, dimension: int, folder: str) -> Iterator[str]:
    for degree in range(1, 5):
        reported = run("poisson", shape, folder, "--degree", str(degree))["l2_error"]
        seen = probed_error(Path(folder, "poisson.vtu"), dimension)
        if not math.isclose(seen, reported, rel_tol=0.1):
            yield f"{shape}, degree {degree}: VTK sees the error {seen:.3e}, not {reported:.3e}"
    expected = run("mesh_info", shape, folder)["cells"]
    cells, measure = seen_mesh(Path(folder, "mesh.vtu"), dimension)
    if cells != expected or not math.isclose(measure, 1):
        yield f"{shape}: VTK sees {cells} cells of measure {measure}, not {expected} of measure 1"


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        found = [
            fault for shape, dimension in DIMENSIONS.items() for fault in faults(shape, dimension, folder)
        ]
    for fault in found:
        print(fault)
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
