"""Runs the first program of the README in new crates outside the checkout.

Two take `dg-core` from the archives of `cargo package`, alone and with `dg-models`. The third takes it under
another name from a git URL. All are debug builds with the default features, and share their dependencies.
"""

import json
import os
import re
import subprocess
import tarfile
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CRATES = ["dg-macros", "dg-core", "dg-models"]
RUN_SECONDS = 30
MODELS = "pub use dg_models::Elliptic;\n"


def first_program() -> str:
    program: str = re.findall(r"```rust[^\n]*\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)[0]
    return program


def unpacked_archives(scratch: Path) -> dict[str, Path]:
    packages = [word for crate in CRATES for word in ("--package", crate)]
    command = ["cargo", "package", "--quiet", "--no-verify", "--allow-dirty", "--target-dir", str(scratch)]
    subprocess.run([*command, *packages], cwd=ROOT, check=True)
    for archive in (scratch / "package").glob("*.crate"):
        with tarfile.open(archive) as files:
            files.extractall(scratch / "unpacked", filter="data")
    return {crate: next((scratch / "unpacked").glob(f"{crate}-*")) for crate in CRATES}


def run(folder: Path, dependencies: list[str], program: str) -> None:
    (folder / "src").mkdir(parents=True)
    (folder / "src/main.rs").write_text(program)
    head = ["[package]", f'name = "{folder.name}"', 'edition = "2024"', "[dependencies]"]
    (folder / "Cargo.toml").write_text("\n".join(head + dependencies))
    target = folder.parent / "target"
    # Debug information changes no instruction, and takes time to write.
    environment = os.environ | {"CARGO_TARGET_DIR": str(target), "CARGO_PROFILE_DEV_DEBUG": "false"}
    subprocess.run(["cargo", "build", "--quiet"], cwd=folder, env=environment, check=True)
    subprocess.run([target / "debug" / folder.name], cwd=folder, check=True, timeout=RUN_SECONDS)
    if b"<VTKFile" not in (folder / "u.vtu").read_bytes():
        raise SystemExit(f"{folder.name}: the program wrote no VTU file")
    print(f"{folder.name}: passed")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch, program = Path(name), first_program()
        paths = {crate: json.dumps(str(path)) for crate, path in unpacked_archives(scratch).items()}
        patches = ["[patch.crates-io]", *(f"{crate} = {{ path = {paths[crate]} }}" for crate in CRATES)]
        run(scratch / "packaged", ['dg-core = "*"', *patches[:-1]], program)
        run(scratch / "with_models", ['dg-core = "*"', 'dg-models = "*"', *patches], program + MODELS)

        source = f'git = "{ROOT.as_uri()}"'
        dependencies = [f'galerkin = {{ package = "dg-core", {source} }}', f"dg-models = {{ {source} }}"]
        renamed = program.replace("dg_core", "galerkin") + MODELS
        run(scratch / "cloned", dependencies, renamed)


if __name__ == "__main__":
    main()
