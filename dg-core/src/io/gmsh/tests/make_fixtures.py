"""Writes the files in fixtures/ with Gmsh's Python module (`pip install gmsh`)."""

from pathlib import Path

import gmsh

folder = Path(__file__).parent / "fixtures"
geo, mesh = gmsh.model.geo, gmsh.model.mesh


def save(name, **options):
    options = {"MshFileVersion": 4.1, "Binary": 0, "SaveParametric": 0, **options}
    for key, value in options.items():
        gmsh.option.setNumber(f"Mesh.{key}", value)
    gmsh.write(str(folder / name))


def node_orders():
    """One line per element type: its number, then each node as digits 0 to a of its lattice index."""
    for number in range(1, 99):
        try:
            name, dim, order, count, coordinates, _ = mesh.getElementProperties(number)
        except Exception:  # noqa: BLE001, S112 (Gmsh raises nothing more specific for an unused number)
            continue
        shape = name.split()[0]
        is_box = shape in ("Line", "Quadrilateral", "Hexahedron")
        if order < 1 or not (is_box or shape in ("Triangle", "Tetrahedron")):
            continue
        if number in (16, 17) or (number == mesh.getElementType(shape.replace("rilateral", "rangle"), order)):
            unit = (coordinates + 1) / 2 if is_box else coordinates
            nodes = ("".join(f"{round(x * order):x}" for x in node) for node in unit.reshape(count, dim))
            yield f"{number} {' '.join(nodes)}\n"


def strip():
    """(0,2) x (0,1), of quadratic triangles and then quadrilaterals, periodic in x."""
    for x, y in [(0, 0), (1, 0), (2, 0), (2, 1), (1, 1), (0, 1)]:
        geo.addPoint(x, y, 0)
    for ends in [(1, 2), (2, 3), (3, 4), (4, 5), (5, 6), (1, 6), (2, 5)]:
        geo.mesh.setTransfiniteCurve(geo.addLine(*ends), 3 if ends in [(3, 4), (1, 6), (2, 5)] else 2)
    for loop in [[1, 7, 5, -6], [7, -4, -3, -2]]:
        geo.mesh.setTransfiniteSurface(geo.addPlaneSurface([geo.addCurveLoop(loop)]))
    geo.mesh.setRecombine(2, 2)
    geo.synchronize()
    groups = [(1, [6], "inlet"), (1, [7], "the cut"), (1, [3, -6], ""), (2, [1], "west"), (2, [1, 2], "all")]
    for number, (dim, entities, name) in enumerate(groups, 1):
        gmsh.model.addPhysicalGroup(dim, entities, number, name)
    mesh.setPeriodic(1, [3], [6], [1, 0, 0, 2, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1])
    mesh.generate(2)
    mesh.setOrder(2)


gmsh.initialize()
gmsh.option.setNumber("General.Verbosity", 0)
(folder / "node_orders.txt").write_text("".join(node_orders()))
strip()
save("text_2.2.msh", MshFileVersion=2.2)
save("text_4.0.msh", MshFileVersion=4.0, SaveParametric=1)
save("text_4.1.msh")
save("binary_2.2.msh", MshFileVersion=2.2, Binary=1, SaveParametric=1)
save("binary_4.1.msh", Binary=1, SaveParametric=1)
mesh.partition(2)
save("partitioned_4.1.msh")
