//! Scalar equations, Maxwell's, and models that are made from any other.

use dg_core::prelude::*;

use crate::{Bounded, Dirichlet, Elliptic, Lifting};

dg_form! {
    /// −div(κ∇u) = f.
    pub model Poisson {
        state u: scalar;
        /// κ.
        coefficient diffusivity: scalar;
        /// The source.
        coefficient f: scalar;
        viscous diffusivity * grad(u);
        source f;
    }

    /// div(bu − κ∇u) = f.
    pub model AdvectionDiffusion {
        state u: scalar;
        /// b.
        coefficient velocity: vector;
        /// κ.
        coefficient diffusivity: scalar;
        /// The source.
        coefficient f: scalar;
        convective velocity * u;
        mean avg(u);
        characteristics(z) [[dot(velocity, n), z]];
        viscous diffusivity * grad(u);
        source f;
    }

    /// Burgers' equation in space and time, with the last axis as the time: F_c = (u²/2, …, u).
    pub model Burgers<D in 2, 3> {
        state u: scalar;
        let F = [..[u^2 / 2 for i in 1..D], u];
        convective F;
        mean avg(u);
        characteristics(z) [[dot(diff(F, u), n), z]];
    }

    /// The time-harmonic equation curl curl E − k²E = 0. Conditions and penalties see only n × E.
    pub model Maxwell<D in 2, 3> {
        state E: vector;
        /// k.
        param wave_number: scalar;
        viscous 2 * skew(grad(E));
        source wave_number^2 * E;
    }

    /// A model with a further source.
    pub model Forced {
        /// The model.
        model law;
        state u;
        /// What is added to its source.
        coefficient f;
        extends law;
        source law.source(u, grad(u)) + f;
    }

    /// A model in two dimensions only. Its operators then compile no kernels for the others.
    pub model Planar<D in 2> {
        /// The model.
        model law;
        state u;
        extends law;
    }

    /// A model in three dimensions only.
    pub model Spatial<D in 3> {
        /// The model.
        model law;
        state u;
        extends law;
    }
}

impl Poisson {
    /// The operator of a scheme with liftings, for u = g on the whole boundary. Its kernels are compiled in this crate.
    #[doc(hidden)]
    pub fn lifted(self, scheme: Lifting, g: Coefficient) -> Box<dyn Form> {
        Box::new(Elliptic::new(self).scheme(scheme).whole_boundary(Dirichlet(g)))
    }
}
