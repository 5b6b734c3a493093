use dg_core::prelude::*;

dg_form! {
    form Wrong {
        unknown u: scalar;
        test v;
        param penalty: scalar;
        residual penalty * jump(u) * v * dx;
    }
}

fn main() -> Result<()> {
    let space = Space::dg(&Mesh::unit_box(Shape::Line, 4)?, 1)?;
    (Wrong { penalty: 1.0 } + Wrong { penalty: 2.0 }).solve(&space)?.write("u.vtu")
}
