//! Duals, Voronoi meshes, outlines, extrusions and cuts.

use super::*;
use crate::reference::Shape::{Hexahedron, Polygon, Polyhedron, Quadrilateral, Tetrahedron, Triangle};

/// The mesh fills the unit box without a crack, and its sides have their names.
#[track_caller]
fn assert_fills_box(mesh: &Mesh) {
    assert_close(mesh.measure(), 1.0, 1e-11);
    assert_close(total(mesh, Ok(mesh.boundary_faces().collect())), 2.0 * mesh.dim() as f64, 1e-11);
    for (side, name) in grid::BOUNDARIES.into_iter().enumerate().take(2 * mesh.dim()) {
        let faces = mesh.boundary(name).unwrap();
        assert!(
            faces.iter().all(|&face| (mesh.face_centre(face)[side / 2] - (side % 2) as f64).abs() < 1e-12)
        );
        assert_close(total(mesh, Ok(faces)), 1.0, 1e-11);
    }
}

fn measure_of(mesh: &Mesh, region: &str) -> f64 {
    mesh.region(region).unwrap().into_iter().map(|cell| mesh.cell_measure(cell)).sum()
}

#[test]
fn a_dual_has_a_cell_for_each_vertex() {
    for shape in [Triangle, Quadrilateral, Tetrahedron, Hexahedron] {
        let primal = Grid::new(shape, &vec![3; shape.dim()]).mapped(1, wavy(shape.dim())).build().unwrap();
        let dual = primal.renumbered(1).dual().unwrap();
        assert_eq!(dual.cell_count(), 4_usize.pow(shape.dim() as u32));
        assert_fills_box(&dual);
    }
    // Inside, Kuhn's grids give hexagons and truncated octahedra with the measure of a box.
    for (shape, faces) in [(Polygon, 6), (Polyhedron, 14)] {
        let mesh = Mesh::unit_box(shape, 2).unwrap();
        let (cell, _) = mesh.locate(shape.centre()).unwrap();
        assert_eq!(mesh.cell_faces(cell).len(), faces);
        assert_close(mesh.cell_measure(cell), 0.5_f64.powi(shape.dim() as i32), 1e-13);
    }
    assert_fills_box(&Mesh::unit_box(Polygon, 3).unwrap().dual().unwrap());
    assert_refused(Mesh::unit_box(Shape::Line, 2).unwrap().dual(), "2D or 3D");
}

#[test]
fn a_dual_keeps_regions_and_periodic_pairs() {
    for shape in [Triangle, Tetrahedron] {
        let axes = Vec::from_iter(0..shape.dim());
        let primal = Grid::new(shape, &vec![2; shape.dim()]).periodic(&axes).build().unwrap();
        let primal =
            primal.with_region("west", |x| x.x < 0.5).with_interface("cut", |x| (x.x - 0.5).abs() < 1e-9);
        let dual = primal.dual().unwrap();
        assert_eq!(dual.boundary_faces().count(), 0);
        assert_close(measure_of(&dual, "west"), 0.5, 1e-13);
        assert_close(total(&dual, dual.interface("cut")), 1.0, 1e-13);
        assert_close(total(&dual, dual.interface("left")), 1.0, 1e-13);
    }
    let wedge = sector(Polygon, 2, 1.0).periodic(&[1]).build().unwrap();
    assert_eq!(wedge.interface("bottom").unwrap().len(), 4);
}

#[test]
fn voronoi_cells_hold_the_points_nearest_to_their_seeds() {
    let mut random = Random(3);
    for (dim, count) in [(2, 1), (2, 200), (3, 1), (3, 2), (3, 150)] {
        let mut point = || {
            Point::from(
                [0, 1, 2]
                    .map(|axis| if axis < dim { random.below(1 << 30) as f64 / 2_f64.powi(30) } else { 0.0 }),
            )
        };
        let seeds: Vec<_> = (0..count).map(|_| point()).collect();
        let slices: Vec<_> = seeds.iter().map(|seed| &seed.coords.as_slice()[..dim]).collect();
        let mesh = Mesh::voronoi(&vec![0.0; dim], &vec![1.0; dim], &slices).unwrap();
        assert_fills_box(&mesh);
        for x in (0..2000).map(|_| point()) {
            let nearest = (0..count).min_by(|&a, &b| (seeds[a] - x).norm().total_cmp(&(seeds[b] - x).norm()));
            assert_eq!(Some(mesh.locate(x).unwrap().0.index()), nearest);
        }
    }
}

#[test]
fn voronoi_seeds_may_be_symmetric() {
    for dim in [2, 3] {
        let lattice = |steps: usize, keep: fn(&[usize; 3]) -> bool| {
            let sites = Shape::unit_box(dim).lattice(steps).filter(keep);
            let seeds: Vec<_> =
                sites.map(|site| site.map(|i| i as f64 / steps as f64)[..dim].to_vec()).collect();
            let mesh = Mesh::voronoi(&vec![0.0; dim], &vec![1.0; dim], &seeds).unwrap();
            assert_fills_box(&mesh);
            mesh
        };
        let boxes = lattice(3, |_| true);
        assert!(boxes.cells().all(|cell| boxes.cell_faces(cell).len() == 2 * dim));
        lattice(6, |[i, j, k]| (i + j + k) % 2 == 0);
        lattice(6, |[i, j, k]| i % 2 == j % 2 && j % 2 == k % 2);
    }
    let square = |seeds: &[[f64; 2]]| Mesh::voronoi(&[0.0; 2], &[1.0; 2], seeds);
    assert_refused(square(&[[0.5, 0.5], [0.1, 0.1], [0.5, 0.5]]), "seeds 0 and 2 coincide");
    assert_refused(square(&[[0.5, f64::NAN]]), "seed 0 at [0.5, NaN] is not in the box");
    assert_refused(square(&[]), "no cells");
}

#[test]
fn voronoi_seeds_may_be_nearly_symmetric() {
    let mut random = Random(5);
    for digits in 3..15 {
        let mut shaken =
            |i: usize| (i as f64 + 0.5 + 0.1_f64.powi(digits) * random.below(1000) as f64 / 1e3) / 3.0;
        let seeds: Vec<_> = Hexahedron.lattice(2).map(|site| site.map(&mut shaken)).collect();
        assert_fills_box(&Mesh::voronoi(&[0.0; 3], &[1.0; 3], &seeds).unwrap());
    }
}

/// Two columns of 2 and 3 cells, and an empty cell on the fault between them.
fn fault() -> Mesh {
    let block =
        |x: f64, low: f64, high: f64| vec![[x, low], [x + 0.5, low], [x + 0.5 + 1e-14, high], [x, high]];
    let mut outlines = vec![block(0.0, 0.0, 0.5), block(0.0, 0.7, 0.7), block(0.0, 1.0, 0.5)];
    outlines.extend([0.0, 1.0, 2.0].map(|i| block(0.5, i / 3.0, (i + 1.0) / 3.0)));
    let sides = grid::BOUNDARIES.into_iter().enumerate().take(4);
    sides.fold(Mesh::from_outlines(&outlines).unwrap(), |mesh, (side, name)| {
        mesh.with_boundary(name, |x| (x[side / 2] - (side % 2) as f64).abs() < 1e-9)
    })
}

#[test]
fn outlines_meet_at_hanging_nodes() {
    let mesh = fault();
    assert_fills_box(&mesh);
    let cells: Vec<_> =
        mesh.cells().map(|cell| (mesh.cell_label(cell), mesh.cell_faces(cell).len())).collect();
    assert_eq!(cells, [(0, 5), (2, 5), (3, 4), (4, 5), (5, 4)]);
    assert_refused(Mesh::from_outlines(&[[[0.0, f64::INFINITY]]]), "outline 0");
}

#[test]
fn extrusions_keep_groups_curves_and_periodic_pairs() {
    for base in [fault(), Mesh::unit_box(Triangle, 2).unwrap(), Mesh::unit_box(Polygon, 2).unwrap()] {
        let base = base.with_region("west", |x| x.x < 0.5);
        let solid = base.extruded(&[0.0, 0.3, 1.0]).unwrap();
        assert_eq!(solid.cell_count(), 2 * base.cell_count());
        assert_fills_box(&solid);
        assert_close(measure_of(&solid, "west"), measure_of(&base, "west"), 1e-13);
    }
    let base = sector(Quadrilateral, 3, 1.0).periodic(&[1]).build().unwrap();
    let solid = base.extruded(&[-1.0, 0.0, 1.0]).unwrap();
    assert_close(solid.measure(), 2.0 * base.measure(), 1e-13);
    assert_close(total(&solid, solid.interface("top")), 2.0, 1e-13);
    assert_faces_agree(&solid);
    assert_refused(base.extruded(&[0.0, 0.0]), "levels that increase");
    assert_refused(sector(Triangle, 2, 1.0).build().unwrap().extruded(&[0.0, 1.0]), "curved triangle");
}

#[test]
fn flat_faces_keep_the_volumes() {
    let grid = || Grid::new(Hexahedron, &[3; 3]).mapped(1, wavy(3));
    let (warped, flat) = (grid().build().unwrap(), grid().build().unwrap().with_flat_faces().unwrap());
    assert_fills_box(&flat);
    assert!(
        flat.has_polytopes() && flat.faces().all(|face| flat.outline(flat.face(face).plus).warp() < 1e-14)
    );
    warped.cells().for_each(|cell| assert_close(flat.cell_measure(cell), warped.cell_measure(cell), 1e-13));
    assert!(flat.with_flat_faces().unwrap().same_as(&flat));
    let twisted =
        Grid::new(Hexahedron, &[1; 3]).mapped(1, |x| x + Vector::x() * 0.2 * x.y * x.z).periodic(&[0]);
    assert_eq!(twisted.build().unwrap().with_flat_faces().unwrap().interface("left").unwrap().len(), 4);
}

#[test]
fn polygons_refine_into_quadrilaterals() {
    let coarse = Mesh::unit_box(Polygon, 3).unwrap().with_region("west", |x| x.x < 0.5);
    let fine = coarse.refined(1).unwrap();
    assert_eq!(fine.cell_count(), coarse.cells().map(|cell| coarse.cell_faces(cell).len()).sum());
    assert!(fine.cells().all(|cell| fine.cell_faces(cell).len() == 4));
    assert_close(measure_of(&fine, "west"), measure_of(&coarse, "west"), 1e-13);
    assert_fills_box(&fine);
    assert_fills_box(&fault().refined(2).unwrap());
    assert_refused(Mesh::unit_box(Polyhedron, 1).unwrap().refined(1), "polyhedra cannot be refined");
}

#[test]
fn polytopes_are_glued() {
    for shape in [Polygon, Polyhedron] {
        let block = |x: f64| {
            Grid::new(shape, &vec![2; shape.dim()]).mapped(1, move |p| p + Vector::x() * x).build().unwrap()
        };
        let mesh = Mesh::glue(&[block(0.0), block(1.0)]).unwrap();
        assert_close(total(&mesh, Ok(mesh.boundary_faces().collect())), (4 * shape.dim() - 2) as f64, 1e-13);
    }
}
