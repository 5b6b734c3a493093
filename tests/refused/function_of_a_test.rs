dg_core::dg_form! {
    form Wrong<D in 2, 3> {
        unknown u: scalar;
        test v;
        residual sin(v) * dx;
    }
}

fn main() {}
