//! The terms of a model that have no fluxes, and its changes of variables.

use dg_core::prelude::*;

dg_form! {
    /// ∫ U(u)·v, whose rate of change the operators balance.
    pub form Mass {
        /// The model.
        model law;
        unknown u;
        test v;
        residual dot(law.conserved(u), v) * dx;
    }

    /// −∫ S(u, ∇u)·v alone. The operators include it.
    pub form ModelSource {
        /// The model.
        model law;
        unknown u;
        test v;
        residual -dot(law.source(u, grad(u)), v) * dx;
    }

    /// The same for the stiff source.
    pub form StiffSource {
        /// The model.
        model law;
        unknown u;
        test v;
        residual -dot(law.stiff(u, grad(u)), v) * dx;
    }

    /// The conserved state U(u), from the variables of a model.
    pub expression Conserved {
        /// The model.
        model law;
        unknown u;
        value law.conserved(u);
    }

    /// The variables u(U) of a model, from the conserved state.
    pub expression Variables {
        /// The model.
        model law;
        unknown U;
        value law.variables(U);
    }
}
