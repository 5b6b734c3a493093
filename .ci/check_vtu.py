"""Probes the output of `poisson` with VTK's own reader, on every shape at degrees 1 to 4.

The error that VTK sees at random points must be the L² error that the example reports. A wrong order
of nodes still loads, but it gives errors that are many times larger.
"""

import json
import math
import random
import subprocess
import sys
import tempfile
from pathlib import Path

from vtkmodules.vtkCommonCore import vtkPoints
from vtkmodules.vtkCommonDataModel import vtkCellLocatorStrategy, vtkPolyData
from vtkmodules.vtkFiltersCore import vtkProbeFilter
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

DIMENSIONS = {"line": 1, "tri": 2, "quad": 2, "tet": 3, "hex": 3}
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
    probe.SetFindCellStrategy(vtkCellLocatorStrategy())
    probe.SetComputeTolerance(False)
    probe.SetTolerance(1e-12)
    probe.Update()
    values = probe.GetOutput().GetPointData().GetArray("u")
    return math.sqrt(sum((values.GetValue(i) - exact(place)) ** 2 for i, place in enumerate(places)) / PROBES)


def main() -> int:
    failures = 0
    for shape, dimension in DIMENSIONS.items():
        for degree in range(1, 5):
            with tempfile.TemporaryDirectory() as folder:
                command = ["cargo", "run", "--quiet", "--release", "--example", "poisson", "--", "--json"]
                options = ["--shape", shape, "--degree", str(degree), "--cells", "3", "--out", folder]
                printed = subprocess.run(command + options, check=True, stdout=subprocess.PIPE, text=True)
                reported = json.loads(printed.stdout.splitlines()[-1])["l2_error"]
                seen = probed_error(Path(folder, "poisson.vtu"), dimension)
            if not math.isclose(seen, reported, rel_tol=0.1):
                print(f"{shape}, degree {degree}: VTK sees the error {seen:.3e}, not {reported:.3e}")
                failures += 1
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
