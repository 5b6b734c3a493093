dg_core::dg_form! {
    form Wrong<D in 2, 3> {
        unknown u: scalar;
        test v;
        residual jump(avg(u)) * jump(v) * dS;
    }
}

fn main() {}
