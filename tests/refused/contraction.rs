dg_core::dg_form! {
    form Wrong<D in 2, 3> {
        unknown w: vector;
        test z;
        residual dot(w, [1, 2, 3]) * div(z) * dx;
    }
}

fn main() {}
