dg_core::dg_form! {
    fn twice(a) { 2 * twice(a) }
    expression Wrong { value twice(1); }
}

fn main() {}
