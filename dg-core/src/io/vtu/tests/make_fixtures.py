"""Writes the files in fixtures/ with VTK's Python module (`pip install vtk`)."""

from pathlib import Path

import vtk

folder = Path(__file__).parent / "fixtures"


def grid_of(points, cells, **arrays):
    grid = vtk.vtkUnstructuredGrid()
    grid.SetPoints(vtk.vtkPoints())
    grid.GetPoints().SetDataTypeToDouble()
    for point in points:
        grid.GetPoints().InsertNextPoint(point)
    for kind, nodes in cells:
        ids = vtk.vtkIdList()
        for node in nodes:
            ids.InsertNextId(node)
        grid.InsertNextCell(kind, ids)
    for name, values in arrays.items():
        array = vtk.vtkShortArray()
        array.SetName(name)
        for value in values:
            array.InsertNextValue(value)
        grid.GetCellData().AddArray(array)
    return grid


def save(name, source, **options):
    writer = vtk.vtkXMLUnstructuredGridWriter()
    writer.SetFileName(str(folder / f"{name}.vtu"))
    if isinstance(source, vtk.vtkAlgorithm):
        writer.SetInputConnection(source.GetOutputPort())
    else:
        writer.SetInputData(source)
    for key, value in options.items():
        getattr(writer, f"Set{key}")(value)
    writer.Write()


def house():
    """A cube with a pyramid on top, a wedge to the right with a tetrahedron on it, and two polyhedra."""
    points = [(x, y, z) for z in (0, 1) for x, y in [(0, 0), (1, 0), (1, 1), (0, 1)]]
    points += [(0.5, 0.5, 2), (2, 0, 0), (2, 0, 1), (1.2, 0.2, 2), (-1, 0, 0), (-1, 0, 1)]
    points += [(x, y, -1) for x, y in [(0, 0), (1, 0), (1, 1), (0, 1)]]
    prism = [[0, 3, 12], [4, 7, 13], [0, 3, 7, 4], [3, 12, 13, 7], [0, 12, 13, 4]]
    cube = [[0, 1, 2, 3], [14, 15, 16, 17], [0, 1, 15, 14], [1, 2, 16, 15], [2, 3, 17, 16], [3, 0, 14, 17]]
    cells = [(12, range(8)), (14, range(4, 9)), (13, [1, 2, 9, 5, 6, 10]), (10, [5, 10, 6, 11])]
    cells += [
        (42, [len(faces), *(n for face in faces for n in [len(face), *face])]) for faces in (prism, cube)
    ]
    cells += [(9, [14, 15, 16, 17]), (5, [0, 3, 12]), (3, [0, 1])]
    return grid_of(points, cells, side=[0, 0, 1, 1, 2, 0, 0, 2, 0], MaterialID=[1, -2, 1, -2, 1, 1, 7, 7, 9])


def bent(kinds):
    """Cell i is the image of VTK's own reference nodes under one map, moved by 3i along x."""
    points, cells = [], []
    for index, (kind, count) in enumerate(kinds):
        generic = vtk.vtkGenericCell()
        generic.SetCellType(kind)
        cell = generic.GetRepresentativeCell()
        cell.GetPointIds().SetNumberOfIds(count)
        cell.GetPoints().SetNumberOfPoints(count)
        if kind in (70, 72, 73):
            cell.SetUniformOrderFromNumPoints(count)
        if kind >= 68:
            cell.Initialize()
        bend = 0.1 if kind not in (8, 11, 15, 16, 26, 27, 32, 73) else 0
        reference = cell.GetParametricCoords()
        cells.append((kind, range(len(points), len(points) + count)))
        for x, y, z in zip(*[iter(reference[: 3 * count])] * 3):
            if kind == 27:
                x, y = x * (1 - z) + z / 2, y * (1 - z) + z / 2
            points.append((3 * index + x + bend * y * y, y + bend * x * x, z * (1 + bend * x)))
    return grid_of(points, cells)


save("text", house(), DataMode=0)
save("inline", house(), DataMode=1, CompressorType=0, HeaderType=64)
save("inline_zlib", house(), DataMode=1, BlockSize=64, ByteOrder=0)
save("raw", house(), EncodeAppendedData=0, CompressorType=0, ByteOrder=0, IdType=32)
save("raw_zlib", house(), EncodeAppendedData=0, HeaderType=64, BlockSize=128)
save("appended", house(), CompressorType=0)
pieces = vtk.vtkExtractUnstructuredGridPiece()
pieces.SetInputData(house())
save("pieces", pieces, NumberOfPieces=2, GhostLevel=1)
save("plane_types", bent([(22, 6), (23, 8), (28, 9), (69, 15), (70, 16), (8, 4)]))
curved = [(24, 10), (25, 20), (29, 27), (71, 35), (72, 64)]
save("solid_types", bent([*curved, (11, 8), (26, 15), (32, 18), (73, 40), (27, 13), (15, 10), (16, 12)]))
