//! Links PETSc, if its feature is on.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=build.rs");
    #[cfg(feature = "petsc")]
    {
        let petsc = pkg_config::Config::new().atleast_version("3.18").probe("petsc")?;
        let read = |folder: &std::path::PathBuf| std::fs::read_to_string(folder.join("petscconf.h")).ok();
        let settings = petsc.include_paths.iter().find_map(read).ok_or("PETSc has no petscconf.h")?;
        let has = |name: &str| settings.contains(&format!("#define PETSC_USE_{name} "));
        if !has("REAL_DOUBLE") || has("COMPLEX") || has("64BIT_INDICES") {
            return Err("PETSc must be built for real numbers of double precision, and 32-bit indices".into());
        }
    }
    Ok(())
}
