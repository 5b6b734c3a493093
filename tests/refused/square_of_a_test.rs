dg_core::dg_form! {
    form Wrong<D in 2, 3> {
        unknown u: scalar;
        test v;
        residual u * v * v * dx;
    }
}

fn main() {}
