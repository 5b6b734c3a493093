dg_core::dg_form! {
    form Wrong<D in 2, 3> {
        unknown u: scalar;
        test v;
        residual x[2] * u * v * dx;
    }
}

fn main() {}
