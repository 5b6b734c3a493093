//! The viscous schemes that penalize a lifting of the jumps.
//!
//! A face lifts ⟦u⟧ into each of its cells K, as the l with ∫_K l:τ = −w ∫ ⟦u⟧:τ. The weights w of the two
//! cells sum to 1. The face then adds ∫ ({G}⟦u⟧/h σ − {F_v} − χ{G l}):⟦v⟧ − {Gᵀ∇v}:⟦u⟧, with weighted means.
//! The compact schemes take the l of that face, and the others the sum over all faces of K.

use dg_core::Definition;
use dg_core::prelude::*;

use super::{ViscousScheme, ViscousTreatment};

/// The weights of the two cells of a face.
#[derive(Clone, Copy)]
enum Switch {
    Equal,
    /// All on '+', whose normal points along a fixed direction.
    Upwind,
    /// All on the smaller cell.
    Area,
}

dg_form! {
    fn mean(a, switch) {
        let is_plus = switch == 1 || cell_measure('+') <= (1 + 1e-9) * cell_measure('-');
        let w = if switch == 0 { 0.5 } else if is_plus { 1 } else { 0 };
        w * a('+') + (1 - w) * a('-')
    }

    fn passed(flux, insulated, kept) { flux - hadamard(insulated, flux) + kept * dot(kept, flux) }

    form LiftedDiffusion {
        model law;
        unknown u;
        test v;
        param sigma, chi, flux_switch, lifting_switch: scalar;

        let jumps = outer(jump(u), n);
        lifting l(tau): flux on facets = -mean(inner(jumps, tau), lifting_switch) * dS;

        let admitted = if law.admissible(u) > 0 { 1 } else { 0 / 0 };
        let F = law.viscous(u, grad(u));
        let G = law.homogeneity(u, grad(u), jumps);
        let flux = sigma / h * avg(G) - mean(F, flux_switch) - chi * mean(law.homogeneity(u, grad(u), l), lifting_switch);
        residual admitted * inner(F, grad(v)) * dx
            + (dot(dot(flux, n), jump(v)) - mean(inner(G, grad(v)), flux_switch)) * dS;
    }

    form LiftedState {
        model law;
        unknown u;
        test v;
        param sigma, chi: scalar;
        coefficient state(u);
        coefficient insulated, kept;

        let jumps = outer(u - state, n);
        lifting l(tau): flux on facets = -inner(jumps, tau) * ds;

        let G = law.homogeneity(state, grad(u), jumps);
        let flux = sigma / h * G - law.viscous(state, grad(u)) - chi * law.homogeneity(state, grad(u), l);
        residual dot(passed(dot(flux, n), insulated, kept), v) * ds
            - sum(dot(passed(G[.., i], insulated, kept), grad(v)[.., i]) for i in 0..D) * ds;
    }
}

/// A symmetric viscous scheme that needs no penalty to be tuned. N is the most faces that a cell has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Lifting {
    /// The first scheme of Bassi and Rebay, with σ = 1. It couples the neighbours of neighbours.
    Br1,
    /// Their second, with χ = N.
    Br2,
    /// The local DG method of Cockburn and Shu, with σ = 1. It couples some neighbours of neighbours.
    Ldg,
    /// The compact DG method of Peraire and Persson. χ is the most faces that lift into one cell.
    Cdg,
    /// That of Brdar, Dedner and Klöfkorn, which lifts into the smaller cell with χ = N/2, and N on the boundary.
    Cdg2,
}

impl Lifting {
    fn is_compact(self) -> bool {
        !matches!(self, Self::Br1 | Self::Ldg)
    }

    /// χ on the boundary.
    fn chi(self, mesh: &Mesh) -> f64 {
        let mut counts = vec![0_u32; mesh.cell_count()];
        let sides =
            mesh.faces().flat_map(|face| mesh.face(face).sides().take(if self == Self::Cdg { 1 } else { 2 }));
        sides.for_each(|side| counts[side.cell.index()] += 1);
        if self.is_compact() {
            mesh.world().max(mesh.owned_cells().map(|cell| counts[cell.index()]).max().unwrap_or(0).into())
        } else {
            1.0
        }
    }

    fn spread(self, definition: Definition) -> Definition {
        if self.is_compact() { definition } else { definition.with_summed_liftings() }
    }
}

impl ViscousScheme for Lifting {
    fn inside(self, law: impl Model, _: f64, mesh: &Mesh) -> Result<Definition> {
        let switches = match self {
            Self::Br1 | Self::Br2 => [Switch::Equal; 2],
            Self::Ldg | Self::Cdg => [Switch::Upwind; 2],
            Self::Cdg2 => [Switch::Equal, Switch::Area],
        };
        let ([flux_switch, lifting_switch], sigma) =
            (switches.map(|switch| f64::from(switch as u8)), (!self.is_compact()).into());
        let chi = self.chi(mesh) * if self == Self::Cdg2 { 0.5 } else { 1.0 };
        Ok(self.spread(LiftedDiffusion { law, sigma, chi, flux_switch, lifting_switch }.definition(mesh)?))
    }

    fn at_boundary(
        self,
        law: impl Model,
        _: f64,
        treatment: ViscousTreatment,
        mesh: &Mesh,
    ) -> Result<Definition> {
        let (state, insulated, kept) = match treatment {
            ViscousTreatment::State { state, insulated, kept } => (state, insulated, kept),
            ViscousTreatment::Flux { beta, g } => return super::elliptic::imposed_flux(law, beta, g, mesh),
        };
        let (sigma, chi) = ((!self.is_compact()).into(), self.chi(mesh));
        Ok(self.spread(LiftedState { law, sigma, chi, state, insulated, kept }.definition(mesh)?))
    }
}
