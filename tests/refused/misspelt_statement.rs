dg_core::dg_form! {
    form Wrong<D in 2, 3> {
        unknown u: scalar;
        test v;
        coeficient f: scalar;
        residual u * v * dx;
    }
}

fn main() {}
