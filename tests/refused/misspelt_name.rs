dg_core::dg_form! {
    form Wrong<D in 2, 3> {
        unknown u: scalar;
        test v;
        param penalty: scalar;
        residual penalt * u * v * dx;
    }
}

fn main() {}
