//! The bytes of a checkpoint: a signature, a version, a length, the contents in postcard's encoding, and a CRC-32.
//!
//! That frame is the same in every version. A change to the types here, to [`Archive`], or to the bases and their
//! order needs a new version, a migration, and a new file in `tests/suite/files`.

use std::io::{self, Write};

use serde::{Deserialize, Serialize};

use crate::io::Parsed;
use crate::mesh::Archive;
use crate::reference::Basis;
use crate::space::{Family, Mapping, Polynomials, Support};

/// As in PNG, the ends of lines show if the file was copied as text.
const SIGNATURE: &[u8] = b"\x89DGCK\r\n\n";
const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
pub(super) struct Contents {
    pub mesh: Archive,
    pub parts: Vec<SavedPart>,
    pub time: f64,
    pub progress: Option<Progress>,
}

/// One named part of a field.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct SavedPart {
    pub name: String,
    pub extents: Vec<usize>,
    pub family: [u8; 5],
    /// The same in words, for messages.
    pub description: String,
    /// By cell, how many of the values are at home in it.
    pub counts: Vec<u32>,
    pub values: Vec<f64>,
}

/// What a run carries from step to step.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Progress {
    pub start: f64,
    pub steps: usize,
    pub retries: usize,
    pub adaptations: usize,
    /// The step that would meet the tolerance, and the part of the longest step that is taken after a failure.
    pub accurate: f64,
    pub caution: f64,
    /// Of an adaptation: its threshold, and the part of its wait that is over.
    pub adaptation: Option<(Option<f64>, f64)>,
}

/// What fixes the meaning of the values.
pub(super) fn code(family: &Family) -> [u8; 5] {
    let basis = match family.basis {
        Basis::Gauss => 0,
        Basis::Lobatto => 1,
        Basis::Orthonormal => 2,
    };
    let polynomials = match family.polynomials {
        Polynomials::Complete => 0,
        Polynomials::Fluxes => 1,
        Polynomials::Divergences => 2,
        Polynomials::Constants => 3,
    };
    let mapping = match family.mapping {
        Mapping::Pullback => 0,
        Mapping::Contravariant => 1,
        Mapping::Covariant => 2,
    };
    let support = match family.support {
        Support::Cells => 0,
        Support::Facets => 1,
        Support::Traces => 2,
        Support::Nodes => 3,
        Support::Stencils => 4,
        Support::Pyramids => 5,
    };
    [family.degree as u8, basis, polynomials, mapping, support]
}

pub(super) fn encode(contents: &Contents, file: &mut dyn Write) -> io::Result<()> {
    frame(VERSION, &postcard::to_allocvec(contents).map_err(io::Error::other)?, file)
}

pub(super) fn frame(version: u32, body: &[u8], file: &mut dyn Write) -> io::Result<()> {
    let mut checksum = crc32fast::Hasher::new();
    for bytes in [SIGNATURE, &version.to_le_bytes(), &(body.len() as u64).to_le_bytes(), body] {
        checksum.update(bytes);
        file.write_all(bytes)?;
    }
    file.write_all(&checksum.finalize().to_le_bytes())
}

pub(super) fn decode(bytes: &[u8]) -> Parsed<Contents> {
    match postcard::take_from_bytes(body(bytes)?) {
        Ok((contents, [])) => Ok(contents),
        _ => Err("the checkpoint is damaged: its contents are not those of its version".into()),
    }
}

pub(super) fn body(bytes: &[u8]) -> Parsed<&[u8]> {
    if !bytes.starts_with(SIGNATURE) && !SIGNATURE.starts_with(bytes) {
        return Err(match bytes.starts_with(&SIGNATURE[..5]) {
            true => {
                "the checkpoint is damaged: its ends of lines were changed, as by a copy in text mode".into()
            }
            false => "the file is not a checkpoint".into(),
        });
    }
    let fields = || {
        let (version, rest) = bytes.get(SIGNATURE.len()..)?.split_first_chunk()?;
        let (length, rest) = rest.split_first_chunk()?;
        let (body, checksum) = rest.split_last_chunk()?;
        Some((u32::from_le_bytes(*version), u64::from_le_bytes(*length), body, u32::from_le_bytes(*checksum)))
    };
    let size = bytes.len();
    match fields().filter(|&(_, length, body, _)| length <= body.len() as u64) {
        None => Err(format!("the checkpoint is truncated or damaged: it ends early, at offset {size}")),
        Some((.., checksum)) if checksum != crc32fast::hash(&bytes[..size - 4]) => {
            Err("the checkpoint is damaged: its checksum does not match".into())
        }
        Some((VERSION, _, body, _)) => Ok(body),
        Some((version, ..)) => Err(format!(
            "the checkpoint has version {version} of the format, and this release reads only up to {VERSION}; \
             use a newer one"
        )),
    }
}
