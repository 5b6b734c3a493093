//! Facet spaces, continuous spaces and Piola maps.

use std::f64::consts::FRAC_PI_2;

use dg_core::Mapping;
use dg_core::mesh::Isometry3;
use dg_core::prelude::*;
use dg_core::reference::Vector;

use crate::support::{assert_all_close, assert_derivatives, assert_refused, mixed_square, noise, warped_box};

dg_form! {
    expression Swirl<D in 2, 3> { value [x[0] - x[1], x[0] + x[1], ..x[2..]]; }

    functional Mismatch<D in 2, 3> {
        unknown w: vector on facets;
        coefficient g: vector;
        value dot(w - g, w - g) * dK;
    }

    functional Jumps { unknown u: scalar; value jump(u)^2 * dS; }

    /// Zero for any w, by the divergence theorem on each cell.
    functional Gauss<D in 2, 3> {
        unknown w: vector;
        let A = [[1 + i + j^2 for j in 0..D] for i in 0..D];
        value inner(grad(w), A) * dx(quadrature = 19) - dot(w, A * n) * dK(quadrature = 19);
    }

    /// No physics: every way in which cells and facets meet.
    form Tangle<D in 2, 3> {
        unknown w: vector;
        unknown wbar: vector on facets;
        unknown c: scalar;
        test z, zbar, d;
        residual (c * inner(grad(w), grad(z)) + dot(w, grad(d))) * dx
            + (dot(w, wbar) * dot(z, n) + dot(grad(w) * n, zbar) * c + dot(wbar, zbar)) * dK
            + (dot(jump(grad(w)) * wbar, z('-')) + dot(w('-'), zbar) * c('+')) * dS;
    }
}

fn sector(shape: Shape) -> Result<Mesh> {
    let dim = shape.dim();
    let grid = Grid::new(shape, &[2, 3, 1][..dim])
        .bounds(&[1.0, 0.0, 0.0][..dim], &[2.0, FRAC_PI_2, 1.0][..dim])
        .mapped(2, |p| Point::new(p.x * p.y.cos(), p.x * p.y.sin(), p.z));
    grid.build()?.renumbered(2).join_boundaries("bottom", "top", Isometry3::rotation(Vector::z() * FRAC_PI_2))
}

#[test]
fn both_cells_agree_on_a_facet_in_every_orientation() -> Result<()> {
    for &shape in &Shape::CELLS[1..] {
        for mesh in [warped_box(shape, 3, 2)?, sector(shape)?] {
            let w = Field::project(&Space::facets(&mesh, 2)?, Swirl)?;
            assert!(Mismatch { g: Swirl.into() }.evaluate(&w)? < 1e-24, "{shape:?}");
        }
    }
    Ok(())
}

#[test]
fn continuous_functions_do_not_jump() -> Result<()> {
    let mut meshes =
        vec![mixed_square(3)?, Grid::new(Shape::Tetrahedron, &[1, 2, 2]).periodic(&[0, 1]).build()?];
    meshes.extend(Shape::CELLS.map(|shape| warped_box(shape, 2, 2).unwrap()));
    for (mesh, degree) in meshes.iter().flat_map(|mesh| [(mesh, 1), (mesh, 4)]) {
        let mut u = Field::project(&Space::continuous(mesh, degree)?, 1.0)?;
        assert_all_close(u.values(), &vec![1.0; u.values().len()], 1e-10);
        let values = noise(1, u.values().len());
        u.values_mut().copy_from_slice(&values);
        assert!(Jumps.evaluate(&u)? < 1e-25, "{mesh:?}");
    }
    assert_eq!(Field::project(&Space::continuous(&meshes[6], 4)?, 0.0)?.values().len(), 9 * 9 * 9);
    Ok(())
}

#[test]
fn piola_maps_have_their_exact_gradients_on_curved_cells() -> Result<()> {
    for &shape in &Shape::CELLS[1..] {
        let mesh = warped_box(shape, 2, 2)?;
        for space in [Space::hdiv(&mesh, 2)?, Space::dg(&mesh, 2)?.with_mapping(Mapping::Covariant)] {
            let mut w = Field::project(&space, Swirl)?;
            assert_all_close(&w.at(&[0.3, 0.6, 0.4][..mesh.dim()])?, &[-0.3, 0.9, 0.4][..mesh.dim()], 2e-2);
            let values = noise(1, w.values().len());
            w.values_mut().copy_from_slice(&values);
            assert!(Gauss.evaluate(&w)?.abs() < 1e-9, "{shape:?}: {:e}", Gauss.evaluate(&w)?);
        }
    }
    Ok(())
}

#[test]
fn jacobians_agree() -> Result<()> {
    for (seed, &shape) in (0..).zip(&Shape::CELLS[1..]) {
        for (mesh, mapping) in [
            (warped_box(shape, 2, 2)?, Mapping::Contravariant),
            (sector(shape)?, Mapping::Covariant),
            (Mesh::unit_box(shape, 2)?, Mapping::Pullback),
        ] {
            let space = Space::product(&[
                Space::hdiv(&mesh, 1)?.with_mapping(mapping),
                Space::facets(&mesh, 2)?,
                Space::continuous(&mesh, 2)?,
            ])?;
            let operator = (Tangle
                + BoundaryValues::new("wbar", Swirl).on_boundary("left")
                + BoundaryValues::new("c", 1.0))
            .on(&space)?;
            assert_derivatives(&operator, &noise(seed, operator.unknowns()), seed)?;
        }
    }
    Ok(())
}

#[test]
fn a_space_that_does_not_fit_is_refused() -> Result<()> {
    let mesh = mixed_square(2)?;
    assert_refused(Tangle.on(&Space::facets(&mesh, 1)?), &["`w`", "on facets"]);
    assert_refused(Tangle.on(&Space::hdiv(&mesh, 1)?), &["`c` is a scalar", "vectors"]);
    assert_refused(
        Field::project(&Space::facets(&mesh, 1)?, 1.0)?.l2_error(0.0),
        &["on facets", "inside a cell"],
    );
    assert_refused(Space::continuous(&mesh, 0), &["degree"]);
    Ok(())
}
