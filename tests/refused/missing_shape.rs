dg_core::dg_form! {
    form Wrong<D in 2, 3> {
        unknown u;
        test v;
        residual u * v * dx;
    }
}

fn main() {}
