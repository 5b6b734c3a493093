//! Unknowns whose values are imposed.
//!
//! The form sees the values g in their place, and their equations become u − g = 0. So the Jacobian
//! has the rows and the columns of the identity there, and stays symmetric.

use super::comparison::Comparison;
use super::projection::Projection;
use crate::Result;
use crate::error::require;
use crate::form::{BoundaryValues, Domain};
use crate::space::{Layout, Unknown};

#[derive(Default)]
pub(super) struct Dirichlet {
    /// The unknowns.
    pub columns: Vec<usize>,
    /// The test function of each.
    pub rows: Vec<usize>,
    pub values: Vec<f64>,
    /// For each part: its projection, and which of its unknowns are imposed.
    parts: Vec<(Projection, Vec<usize>)>,
}

impl Dirichlet {
    pub fn new(all: &[BoundaryValues], trial: &Layout, test: &Layout) -> Result<Self> {
        let (mesh, mut dirichlet) = (&trial.mesh, Self::default());
        all.iter().try_for_each(|values| trial.part_index(&values.unknown).map(drop))?;
        for (index, part) in trial.parts.iter().enumerate() {
            let (name, mut is_given, mut unknowns) =
                (&part.declaration.name, vec![false; mesh.face_count()], Vec::new());
            let own = all.iter().filter(|values| values.unknown == *name);
            let data: Vec<_> =
                own.clone().map(|values| (values.tags.clone(), values.value.clone())).collect();
            for BoundaryValues { tags, is_flux, .. } in own {
                require!(
                    part.is_shared(),
                    "`{name}` is discontinuous, so it has no boundary values to fix; impose them weakly, in the form"
                );
                require!(
                    test.parts
                        .get(index)
                        .is_some_and(|test| test.family.matches(&part.family)
                            && test.components() == part.components()),
                    "`{name}` has boundary values, so its test function must be in the same space"
                );
                for face in tags
                    .as_ref()
                    .map_or_else(|| Ok(mesh.boundary_faces().collect()), |tags| mesh.boundary(tags))?
                {
                    let is_new = !std::mem::replace(&mut is_given[face.index()], true);
                    require!(
                        is_new,
                        "`{name}` has two boundary values on the face at {:?}",
                        &mesh.face_centre(face).coords.as_slice()[..mesh.dim()]
                    );
                    let own = part
                        .family
                        .stencils
                        .as_ref()
                        .and_then(|all| Some(all.unknowns()[all.on_face(face)?]));
                    let fault = match (own, is_flux) {
                        (Some(Unknown::Flux(_)), false) => {
                            "has a flux condition, so it takes `BoundaryValues::flux`"
                        }
                        (None, false) if part.family.has_stencils() => "has no unknown to fix",
                        (Some(Unknown::Face(_)), true) => "has no flux condition",
                        (None, true) if !part.family.has_stencils() => "has no flux condition",
                        _ => "",
                    };
                    require!(
                        fault.is_empty(),
                        "on the face at {:?}, the space of `{name}` {fault}",
                        &mesh.face_centre(face).coords.as_slice()[..mesh.dim()]
                    );
                    unknowns.extend(trial.unknowns_on(index, face));
                }
            }
            if !data.is_empty() {
                // A process may hold a node of the boundary, and none of the faces there.
                let mut marks = vec![0.0; trial.len()];
                unknowns.into_iter().for_each(|unknown: usize| marks[unknown] = 1.0);
                trial.halo.accumulate(&mut marks);
                let mut unknowns: Vec<_> = (0..marks.len()).filter(|&unknown| marks[unknown] > 0.0).collect();
                if !mesh.world().any(!unknowns.is_empty()) {
                    continue;
                }
                let [first, first_row] =
                    [trial, test].map(|layout| layout.unknowns(index).next().unwrap_or_default());
                dirichlet.columns.extend(&unknowns);
                unknowns.iter_mut().for_each(|unknown| *unknown -= first);
                dirichlet.rows.extend(unknowns.iter().map(|unknown| first_row + unknown));
                let comparison =
                    Comparison { name: "the boundary values", mesh, part, domain: Domain::Boundary };
                dirichlet.parts.push((comparison.projection(&data)?, unknowns));
            }
        }
        dirichlet.project()?;
        Ok(dirichlet)
    }

    pub fn set_time(&mut self, time: f64) -> Result<()> {
        let mut is_unsteady = false;
        for operator in self.parts.iter_mut().flat_map(|(projection, _)| projection.operators()) {
            operator.set_time(time)?;
            is_unsteady |= operator.is_unsteady();
        }
        if is_unsteady { self.project() } else { Ok(()) }
    }

    fn project(&mut self) -> Result<()> {
        let mut values = Vec::new();
        for (projection, unknowns) in &self.parts {
            let all = projection.solve()?;
            values.extend(unknowns.iter().map(|&unknown| all[unknown]));
        }
        self.values = values;
        Ok(())
    }
}
