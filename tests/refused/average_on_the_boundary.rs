dg_core::dg_form! {
    form Wrong<D in 2, 3> {
        unknown u: scalar;
        test v;
        residual avg(u) * v * ds;
    }
}

fn main() {}
