//! Which condition holds where.

use dg_core::mesh::{FaceId, Tags};
use dg_core::prelude::*;
use dg_core::{Definition, Sum};

use super::{Condition, Treatment};

/// An operator that takes boundary conditions, or a sum of such operators.
///
/// Each boundary face of the mesh needs exactly one condition. Only this crate implements it.
#[diagnostic::on_unimplemented(
    message = "`{Self}` takes no boundary conditions",
    note = "give the operators their conditions first, and then add your own forms"
)]
pub trait Bounded: Form + Sized {
    /// Sets the condition on some boundaries, by name or number.
    #[must_use]
    fn boundary(self, tags: impl Into<Tags>, condition: impl Condition) -> Self {
        self.with_condition(Some(tags.into()), condition)
    }

    /// Sets the condition on all boundary faces, named or not.
    #[must_use]
    fn whole_boundary(self, condition: impl Condition) -> Self {
        self.with_condition(None, condition)
    }

    /// The functional ∫ ψ·(numerical flux) out through some boundaries, with `weights` as ψ.
    ///
    /// It is the flux that the scheme conserves, penalty included, and so it is adjoint consistent.
    fn flux_through(&self, tags: impl Into<Tags>, weights: impl Into<Coefficient>) -> BoundaryFlux<Self>
    where
        Self: Clone,
    {
        BoundaryFlux { operator: self.clone(), tags: tags.into(), weights: weights.into() }
    }

    /// Sets the condition on some boundaries, or with `None` on all.
    #[must_use]
    #[doc(hidden)]
    fn with_condition(self, tags: Option<Tags>, condition: impl Condition) -> Self;

    /// The integrals of [`flux_through`](Self::flux_through).
    #[doc(hidden)]
    fn flux_definition(&self, _: &Mesh, _: &Tags, _weights: &Coefficient) -> Result<Definition> {
        Err(Error::Invalid("this operator has no `flux_through`; integrate its flux in a functional".into()))
    }
}

impl<A: Bounded, B: Bounded> Bounded for Sum<A, B> {
    fn with_condition(self, tags: Option<Tags>, condition: impl Condition) -> Self {
        Sum(self.0.with_condition(tags.clone(), condition.clone()), self.1.with_condition(tags, condition))
    }

    fn flux_definition(&self, mesh: &Mesh, tags: &Tags, weights: &Coefficient) -> Result<Definition> {
        self.0.flux_definition(mesh, tags, weights)?.plus(self.1.flux_definition(mesh, tags, weights)?)
    }
}

/// The functional of [`Bounded::flux_through`].
#[derive(Clone, Debug)]
pub struct BoundaryFlux<O> {
    operator: O,
    tags: Tags,
    weights: Coefficient,
}

impl<O: Bounded> Functional for BoundaryFlux<O> {
    fn definition(&self, mesh: &Mesh) -> Result<Definition> {
        self.operator.flux_definition(mesh, &self.tags, &self.weights)
    }
}

/// The conditions of one operator. No tags means all faces.
#[derive(Clone, Debug, Default)]
pub(crate) struct Conditions(pub Vec<(Option<Tags>, Treatment)>);

/// The integrals over all boundary faces that a treatment gives.
type Term<'a> = &'a dyn Fn(Treatment) -> Result<Definition>;

impl Conditions {
    /// Adds the term of each condition, over its faces, to the terms `inside` the domain.
    pub fn close(&self, inside: Definition, mesh: &Mesh, term: Term) -> Result<Definition> {
        self.owners(mesh)?;
        self.0.iter().try_fold(inside, |sum, (tags, treatment)| {
            let term = term(treatment.clone())?;
            sum.plus_sharing_liftings(if let Some(tags) = tags { term.over(tags) } else { term })
        })
    }

    /// The sum of the terms on some faces: part of those of one condition, or all those of several.
    pub fn sum_over(&self, wanted: &Tags, mesh: &Mesh, term: Term) -> Result<Definition> {
        let (owners, faces) = (self.owners(mesh)?, mesh.boundary(wanted)?);
        let owns_any =
            |&index: &usize| mesh.world().any(faces.iter().any(|face| owners[face.index()] == Some(index)));
        let involved: Vec<_> = (0..self.0.len()).filter(owns_any).map(|index| &self.0[index]).collect();
        let part = |(tags, treatment): &(Option<Tags>, Treatment)| {
            let tags = tags.as_ref().filter(|_| involved.len() > 1).unwrap_or(wanted);
            if mesh.world().any(mesh.boundary(tags)?.iter().any(|face| faces.binary_search(face).is_err())) {
                return Err(Error::Group(format!(
                    "{wanted} has several conditions, and only a part of the one on {tags}; \
                     take the flux through each part on its own"
                )));
            }
            Ok(term(treatment.clone())?.over(tags))
        };
        involved[1..].iter().try_fold(part(involved[0])?, |sum, condition| sum.plus(part(condition)?))
    }

    /// The condition of each face. It is an error unless each boundary face has exactly one.
    fn owners(&self, mesh: &Mesh) -> Result<Vec<Option<usize>>> {
        let mut owners = vec![None; mesh.face_count()];
        let name =
            |index: usize| self.0[index].0.as_ref().map_or("the whole boundary".into(), Tags::to_string);
        for (index, (tags, _)) in self.0.iter().enumerate() {
            let all = || Ok(mesh.boundary_faces().collect());
            for face in tags.as_ref().map_or_else(all, |tags| mesh.boundary(tags))? {
                if let Some(other) = owners[face.index()].replace(index) {
                    let (first, second, place) = (name(other), name(index), place(mesh, face));
                    return Err(Error::Group(format!(
                        "the face at {place} has two boundary conditions: one on {first} and one on {second}"
                    )));
                }
            }
        }
        let bare: Vec<_> = mesh.boundary_faces().filter(|face| owners[face.index()].is_none()).collect();
        let Some(&first) = bare.first() else { return Ok(owners) };
        Err(Error::Group(format!(
            "there is no boundary condition on {}, as at {}; the boundaries are {}",
            groups_with(mesh, &bare),
            place(mesh, first),
            groups_with(mesh, &mesh.boundary_faces().collect::<Vec<_>>())
        )))
    }
}

fn place(mesh: &Mesh, face: FaceId) -> String {
    format!("x = {:?}", &mesh.face_centre(face).coords.as_slice()[..mesh.dim()])
}

/// The names of the groups that have any of these sorted faces.
fn groups_with(mesh: &Mesh, faces: &[FaceId]) -> String {
    let has_any = |members: &[FaceId]| members.iter().any(|face| faces.binary_search(face).is_ok());
    let names: Vec<_> =
        mesh.face_groups().filter(|group| has_any(group.members())).map(ToString::to_string).collect();
    if names.is_empty() { "faces without a name".into() } else { names.join(", ") }
}
