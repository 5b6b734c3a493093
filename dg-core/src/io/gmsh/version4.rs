//! The sections of format 4, where nodes and elements come in blocks, one for each entity of the
//! geometry, and the entities state the physical groups.

use super::element::ElementType;
use super::model::Model;
use super::scanner::Scanner;
use super::{Parsed, Version};

pub(super) fn read_entities(
    scanner: &mut Scanner,
    model: &mut Model,
    version: Version,
    partitioned: bool,
) -> Parsed<()> {
    if partitioned {
        scanner.size("the number of partitions")?;
        for _ in 0..scanner.size("the number of ghost entities")? {
            scanner.int("a ghost entity")?;
            scanner.int("a partition")?;
        }
    }
    let counts: Vec<_> = (0..4).map(|_| scanner.size("a number of entities")).collect::<Parsed<_>>()?;
    for (dim, count) in counts.into_iter().enumerate() {
        for _ in 0..count {
            let entity = scanner.int("the number of an entity")?;
            let mut parent_dim = dim;
            if partitioned {
                parent_dim = scanner.dim()?;
                scanner.int("the parent of an entity")?;
                scanner.ints("the partitions of an entity")?;
            }
            scanner.skip_reals(
                if dim == 0 && version == Version::V41 { 3 } else { 6 },
                "the box of an entity",
            )?;
            let groups = scanner.ints("the physical groups of an entity")?;
            if dim > 0 {
                scanner.ints("the boundary of an entity")?;
            }
            // A cut between partitions may list the groups of what it cuts, but is not in them.
            if parent_dim == dim {
                model.entity_groups.insert((dim, entity), groups);
            }
        }
    }
    Ok(())
}

pub(super) fn read_nodes(scanner: &mut Scanner, model: &mut Model, version: Version) -> Parsed<()> {
    for _ in 0..read_block_count(scanner, version)? {
        let (dim, _) = read_entity(scanner, version)?;
        let parameters = if scanner.int("the mark of parametric nodes")? != 0 { dim } else { 0 };
        let count = scanner.size("the number of nodes")?;
        // Format 4.1 lists the numbers of a block before its coordinates.
        let label = |scanner: &mut Scanner| scanner.size("the number of a node");
        let listed = if version == Version::V41 { count } else { 0 };
        let mut labels = (0..listed).map(|_| label(scanner)).collect::<Parsed<Vec<_>>>()?.into_iter();
        for _ in 0..count {
            let label = labels.next().map_or_else(|| label(scanner), Ok)?;
            model.read_node(scanner, label)?;
            scanner.skip_reals(parameters, "a parameter of a node")?;
        }
    }
    Ok(())
}

pub(super) fn read_elements(scanner: &mut Scanner, model: &mut Model, version: Version) -> Parsed<()> {
    for _ in 0..read_block_count(scanner, version)? {
        let ((_, entity), kind) = (read_entity(scanner, version)?, ElementType::read(scanner)?);
        for _ in 0..scanner.size("the number of elements")? {
            let label = scanner.size("the number of an element")?;
            model.read_element(scanner, label, kind, entity)?;
        }
    }
    Ok(())
}

pub(super) fn read_periodic(scanner: &mut Scanner, model: &mut Model) -> Parsed<()> {
    model.read_links(scanner, |scanner| match scanner.size("the length of a transformation")? {
        0 => Ok(None),
        16 => scanner.reals("a transformation").map(Some),
        length => Err(scanner.fault(format!("a transformation has {length} numbers, not 0 or 16"))),
    })
}

/// The totals after the count of blocks say nothing that the blocks do not.
fn read_block_count(scanner: &mut Scanner, version: Version) -> Parsed<u64> {
    let blocks = scanner.size("the number of blocks")?;
    for _ in 0..if version == Version::V41 { 3 } else { 1 } {
        scanner.size("the totals of the section")?;
    }
    Ok(blocks)
}

/// The dimension and the number of a block's entity.
fn read_entity(scanner: &mut Scanner, version: Version) -> Parsed<(usize, i64)> {
    let what = "the entity of a block";
    if version == Version::V41 {
        return Ok((scanner.dim()?, scanner.int(what)?));
    }
    let entity = scanner.int(what)?;
    Ok((scanner.dim()?, entity))
}
