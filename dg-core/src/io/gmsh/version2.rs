//! The sections of format 2, where each element states its physical group.

use super::Parsed;
use super::element::ElementType;
use super::model::Model;
use super::scanner::Scanner;

pub(super) fn read_nodes(scanner: &mut Scanner, model: &mut Model, parametric: bool) -> Parsed<()> {
    for _ in 0..scanner.text_count("the number of nodes")? {
        let label = scanner.size("the number of a node")?;
        model.read_node(scanner, label)?;
        if parametric {
            let (dim, _) = (scanner.dim()?, scanner.int("the entity of a node")?);
            // Only nodes on curves and surfaces have parameters.
            scanner.skip_reals(dim % 3, "a parameter of a node")?;
        }
    }
    Ok(())
}

pub(super) fn read_elements(scanner: &mut Scanner, model: &mut Model) -> Parsed<()> {
    let mut left = scanner.text_count("the number of elements")?;
    while left > 0 {
        // Binary elements come in runs that share their type and their number of tags.
        if scanner.is_binary() {
            let (kind, count) = (ElementType::read(scanner)?, scanner.size("the length of a run")?);
            let tags = scanner.size("the number of tags")?;
            left = left
                .checked_sub(count)
                .ok_or_else(|| scanner.fault("there are more elements than stated"))?;
            for _ in 0..count {
                let label = scanner.size("the number of an element")?;
                read_element(scanner, model, label, kind, tags)?;
            }
        } else {
            let (label, kind) = (scanner.size("the number of an element")?, ElementType::read(scanner)?);
            let tags = scanner.size("the number of tags")?;
            read_element(scanner, model, label, kind, tags)?;
            left -= 1;
        }
    }
    Ok(())
}

/// The first tag is the physical group, or 0. It stands in for the entity of format 4.
fn read_element(
    scanner: &mut Scanner,
    model: &mut Model,
    label: u64,
    kind: ElementType,
    tags: u64,
) -> Parsed<()> {
    let mut tags = (0..tags).map(|_| scanner.int("a tag of an element"));
    let group = tags.next().transpose()?.unwrap_or(0);
    tags.try_for_each(|tag| tag.map(drop))?;
    if group != 0 {
        model.entity_groups.entry((kind.dim(), group)).or_insert_with(|| vec![group]);
    }
    model.read_element(scanner, label, kind, group)
}

/// The section is always text. Format 4.0 has the same one.
pub(super) fn read_periodic(scanner: &mut Scanner, model: &mut Model) -> Parsed<()> {
    scanner.set_binary(None);
    model.read_links(scanner, |scanner| {
        scanner.accept("Affine").then(|| scanner.reals("a transformation")).transpose()
    })
}
