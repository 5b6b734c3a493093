//! Ready operators and equations, written in `dg_form!`.
