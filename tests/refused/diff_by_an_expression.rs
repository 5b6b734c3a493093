dg_core::dg_form! {
    form Wrong<D in 2, 3> {
        unknown w: vector;
        test z;
        residual inner(diff(det(I + grad(w)), I + grad(w)), grad(z)) * dx;
    }
}

fn main() {}
