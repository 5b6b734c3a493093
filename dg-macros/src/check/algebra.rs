//! Tensor algebra, with the shapes that each operation accepts.

use std::ops::Range;

use syn::Result;

use super::tensor::{Axis, Facts, Tensor, entry_count};
use crate::error::{Place, fail};
use crate::graph::{Graph, Id, Op};

/// Cofactor expansion costs n!.
const LARGEST_DETERMINANT: usize = 6;

/// Combines the entries of two tensors of one shape.
pub fn zip(
    a: &Tensor,
    b: &Tensor,
    verb: &str,
    facts: Facts,
    combine: impl Fn(Id, Id) -> Id,
) -> Result<Tensor> {
    if a.axes != b.axes {
        fail!(a.place.to(b.place), "cannot {verb} {} and {}", a.described(), b.described())
    }
    Ok(a.with_entries(a.entries.iter().zip(&b.entries).map(|(&a, &b)| combine(a, b))).with_facts(facts))
}

pub fn add(graph: &Graph, a: &Tensor, b: &Tensor) -> Result<Tensor> {
    zip(a, b, "add", Facts::of_terms(graph, &[a, b])?, |a, b| graph.add(a, b))
}

pub fn subtract(graph: &Graph, a: &Tensor, b: &Tensor) -> Result<Tensor> {
    zip(a, b, "subtract", Facts::of_terms(graph, &[a, b])?, |a, b| graph.sub(a, b))
}

/// The sum over the last `count` indices of a and the first `count` of b.
pub fn contract(graph: &Graph, a: &Tensor, b: &Tensor, count: usize, name: &str) -> Result<Tensor> {
    let place = a.place.to(b.place);
    let (left, shared) = a.axes.split_at(a.axes.len().saturating_sub(count));
    let (Some(right), true) = (b.axes.strip_prefix(shared), shared.len() == count) else {
        fail!(place, "{name} cannot contract {} with {}", a.described(), b.described())
    };
    let axes = [left, right].concat();
    if axes.iter().filter(|&&axis| axis == Axis::State).count() > 1 {
        fail!(place, "only one index of a tensor can run over a model's state")
    }
    let (inner, columns) = (entry_count(shared), entry_count(right));
    let entry = |index: usize| {
        let (row, column) = (index / columns, index % columns);
        let sum = graph
            .sum((0..inner).map(|k| graph.mul(a.entries[row * inner + k], b.entries[k * columns + column])));
        if shared.contains(&Axis::State) { graph.node(Op::Total, &[sum]) } else { sum }
    };
    Ok(Tensor::new(axes.clone(), (0..entry_count(&axes)).map(entry), place)
        .with_facts(Facts::of_factors(a, b)?))
}

/// `a * b`: by a scalar, or a matrix by a vector or a matrix.
pub fn multiply(graph: &Graph, a: &Tensor, b: &Tensor) -> Result<Tensor> {
    match (a.axes.len(), b.axes.len()) {
        (0, _) | (_, 0) => contract(graph, a, b, 0, "`*`"),
        (2, 1 | 2) => contract(graph, a, b, 1, "`*`"),
        _ => fail!(
            a.place.to(b.place),
            "`*` does not multiply {} by {}; write `dot`, `inner` or `outer`",
            a.described(),
            b.described()
        ),
    }
}

pub fn divide(graph: &Graph, a: &Tensor, b: &Tensor) -> Result<Tensor> {
    let divisor = b.expect_scalar("a divisor")?;
    Facts::of_arguments("a divisor", &[b])?;
    Ok(a.map(|entry| graph.div(entry, divisor)).with_facts(Facts::of([a, b])))
}

pub fn identity(graph: &Graph, size: usize, place: Place) -> Tensor {
    let entries = (0..size * size).map(|entry| graph.constant(f64::from(entry % (size + 1) == 0)));
    Tensor::new(vec![Axis::Fixed(size); 2], entries, place)
}

pub fn transpose(a: &Tensor) -> Result<Tensor> {
    let [rows, columns] = a.axes[..] else {
        fail!(a.place, "`transpose` needs a matrix, but this is {}", a.described())
    };
    let entry = |index: usize| a.entries[index % rows.len() * columns.len() + index / rows.len()];
    Ok(a.with(vec![columns, rows], (0..a.entries.len()).map(entry)))
}

pub fn trace(graph: &Graph, a: &Tensor, name: &str) -> Result<Tensor> {
    let size = a.expect_square(name)?;
    Ok(a.with(Vec::new(), [graph.sum(a.entries.iter().copied().step_by(size + 1))]))
}

/// The determinant of the given rows and columns of a matrix with `size` columns.
fn minor(graph: &Graph, entries: &[Id], size: usize, rows: &[usize], columns: &[usize]) -> Id {
    let Some((&row, below)) = rows.split_first() else { return graph.constant(1.0) };
    graph.sum((0..columns.len()).map(|k| {
        let rest = minor(graph, entries, size, below, &[&columns[..k], &columns[k + 1..]].concat());
        graph.scale([1.0, -1.0][k % 2], graph.mul(entries[row * size + columns[k]], rest))
    }))
}

pub fn determinant(graph: &Graph, a: &Tensor, name: &str) -> Result<Tensor> {
    let size = a.expect_square(name)?;
    if size > LARGEST_DETERMINANT {
        fail!(a.place, "`{name}` takes matrices up to {LARGEST_DETERMINANT}×{LARGEST_DETERMINANT}")
    }
    Facts::of_arguments(&format!("`{name}`"), &[a])?;
    let all: Vec<usize> = (0..size).collect();
    Ok(a.with(Vec::new(), [minor(graph, &a.entries, size, &all, &all)]))
}

pub fn inverse(graph: &Graph, a: &Tensor) -> Result<Tensor> {
    let (determinant, size) = (determinant(graph, a, "inverse")?.entries[0], a.axes[0].len());
    let without = |skipped: usize| (0..size).filter(|&i| i != skipped).collect::<Vec<_>>();
    Ok(a.with_entries((0..size * size).map(|index| {
        let (row, column) = (index / size, index % size);
        let minor = minor(graph, &a.entries, size, &without(column), &without(row));
        graph.div(graph.scale([1.0, -1.0][(row + column) % 2], minor), determinant)
    })))
}

/// εᵢⱼₖ Mⱼₖ: a vector for a 3×3 matrix, and the scalar M₀₁ − M₁₀ for a 2×2 one.
pub fn alternate(graph: &Graph, m: &Tensor) -> Option<Tensor> {
    let [Axis::Fixed(size @ (2 | 3)), columns] = m.axes[..] else { return None };
    let skew = |j: usize, k: usize| graph.sub(m.entries[j * size + k], m.entries[k * size + j]);
    (columns == Axis::Fixed(size)).then(|| match size {
        2 => m.with(Vec::new(), [skew(0, 1)]),
        _ => m.with(vec![columns], [skew(1, 2), skew(2, 0), skew(0, 1)]),
    })
}

/// The tensor whose first index runs over `rows`.
pub fn stack(graph: &Graph, rows: &[Tensor], place: Place) -> Result<Tensor> {
    let axes = rows.first().map_or(&[][..], |row| &row.axes);
    for row in rows {
        row.expect(axes, "like the first entry, every entry")?;
    }
    let entries = rows.iter().flat_map(|row| row.entries.clone());
    let facts = Facts::of_terms(graph, &rows.iter().collect::<Vec<_>>())?;
    Ok(Tensor::new([&[Axis::Fixed(rows.len())], axes].concat(), entries, place).with_facts(facts))
}

/// Narrows one index to a range, and drops it unless `keep`.
pub fn slice(a: &Tensor, axis: usize, range: Range<usize>, keep: bool) -> Tensor {
    let (len, stride) = (a.axes[axis].len(), entry_count(&a.axes[axis + 1..]));
    let entries = (0..a.entries.len()).filter(|index| range.contains(&(index / stride % len)));
    let mut axes = a.axes.clone();
    axes.splice(axis..=axis, keep.then_some(Axis::Fixed(range.len())));
    a.with(axes, entries.map(|index| a.entries[index]))
}
