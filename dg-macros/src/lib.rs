//! The compiler behind `dg_form!`.
