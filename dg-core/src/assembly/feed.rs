//! The steps that bring a kernel its inputs, through any expressions that they come from.

use std::collections::{BTreeMap, BTreeSet};

use super::builder::{Block, Builder};
use super::geometry::Quantity;
use super::operand::{Jets, Operand, jets_of, orders_of};
use super::rows::Spread;
use super::source::{Inputs, Origin, Supply};
use super::step::{Places, Step};
use crate::error::require;
use crate::form::{Analysis, Input, Kernel, Row, Side, Uniform};
use crate::space::Part;
use crate::{Error, Result};

/// The derivatives that are wanted of each field of a list, on each side.
pub(super) type Demand = BTreeMap<(usize, Side), Jets>;

/// Sorts rows by the field that they belong to, given the numbers of components.
pub(super) fn demand(sizes: &[usize], rows: impl IntoIterator<Item = Row>) -> Demand {
    let mut demand = Demand::new();
    for row in rows {
        let field = (0..sizes.len()).rfind(|&field| first(sizes, field) <= row.component).unwrap_or_default();
        demand.entry((field, row.side)).or_default().insert(row.jet);
    }
    demand
}

/// The first component of a field.
pub(super) fn first(sizes: &[usize], field: usize) -> usize {
    sizes[..field].iter().sum()
}

pub(super) fn sizes(supplies: &[Supply]) -> Vec<usize> {
    supplies.iter().map(|supply| supply.shape.components()).collect()
}

/// What it takes to fill the rows of the kernel of an integral.
pub(super) struct Feed {
    /// The rows of the form's unknowns and of their tangents, which expressions copy from.
    unknowns: [Block; 2],
    unknown_sizes: Vec<usize>,
    /// What must be evaluated of the unknowns first.
    pub demand: Demand,
    pub values: Vec<Step>,
    /// These carry the tangents of the unknowns to those of the coefficients that depend on them.
    pub tangents: Vec<Step>,
    pub is_affine: bool,
}

impl Feed {
    pub fn new(builder: &Builder, places: &Places, unknown_sizes: Vec<usize>) -> Self {
        let unknowns = [places.states, places.tangents].map(|at| builder.block(at, places.sizes.states));
        Self {
            unknowns,
            unknown_sizes,
            demand: Demand::new(),
            values: Vec::new(),
            tangents: Vec::new(),
            is_affine: true,
        }
    }

    /// An expression has one side, and `taken_on` says which of the integral's that is.
    pub fn inputs(
        &mut self,
        builder: &mut Builder,
        inputs: &Inputs,
        places: &Places,
        reads: &BTreeSet<Input>,
        taken_on: Option<Side>,
    ) -> Result<()> {
        let (mut coefficients, mut states) = (Vec::new(), Vec::new());
        for &input in reads {
            match input {
                Input::Uniform(which) => self.values.push(uniform(
                    builder,
                    inputs,
                    which,
                    taken_on,
                    places.uniforms + which.index(),
                )),
                Input::Position => self.values.extend(builder.position().0),
                Input::Normal => {
                    require!(
                        builder.site(Side::Plus).face.is_some(),
                        "{} uses the normal, which a cell does not have",
                        inputs.name
                    );
                    self.values.extend(builder.normal());
                }
                Input::Coefficient(row) => coefficients.push(row),
                Input::State(row) => states.push(row),
            }
        }
        for (supplies, rows, at, tangents) in [
            (&inputs.coefficients, coefficients, places.coefficients, None),
            (&inputs.states, states, places.states, Some(places.tangents)),
        ] {
            let sizes = sizes(supplies);
            for ((field, side), wanted) in demand(&sizes, rows) {
                let block =
                    |at: usize| builder.block(at, sizes.iter().sum()).on(side).from(first(&sizes, field));
                let blocks = (block(at), tangents.map(block));
                self.supply(builder, &supplies[field], taken_on.unwrap_or(side), wanted, blocks)?;
            }
        }
        Ok(())
    }

    /// Fills the rows of one field, and those of its tangent if it has them.
    pub fn supply(
        &mut self,
        builder: &mut Builder,
        supply: &Supply,
        side: Side,
        wanted: Jets,
        (block, tangents): (Block, Option<Block>),
    ) -> Result<()> {
        let (dim, count, components) = (builder.dim, builder.count, supply.shape.components());
        let jets: Vec<usize> = wanted.iter().copied().collect();
        let zero = |to: usize| Step::Fill { value: 0.0, to, len: components * count };
        match &supply.origin {
            Origin::Constant(values) => {
                for (&jet, (component, &value)) in
                    jets.iter().flat_map(|jet| values.iter().enumerate().map(move |value| (jet, value)))
                {
                    self.values.push(Step::Fill {
                        value: if jet == 0 { value } else { 0.0 },
                        to: block.row(jet, component),
                        len: count,
                    });
                }
            }
            Origin::Field(field, index) => {
                let declaration = crate::space::Declaration::new("", supply.shape.clone());
                let part = &Part { declaration, family: field.layout.parts[*index].family.clone() };
                let offset = field.layout.offset(*index, builder.kind(side));
                self.values.extend(builder.evaluate(&Operand {
                    part,
                    offset,
                    field: Some(field.clone()),
                    stashed: None,
                    side,
                    wanted,
                    is_aligned: builder.class.is_aligned,
                    block,
                }));
            }
            Origin::Closure(function, time) => {
                require!(
                    jets == [0],
                    "{} is a closure, which has no gradient; use an `expression` or a field",
                    supply.name
                );
                let (steps, position) = builder.position();
                self.values.extend(steps);
                self.values.push(Step::Closure {
                    function: function.clone(),
                    time: *time,
                    position,
                    dim,
                    to: block.row(0, 0),
                    components,
                });
            }
            Origin::Formula(inputs, kernels) => {
                for order in orders_of(dim, &wanted) {
                    let Some((kernel, analysis)) = kernels.get(order) else {
                        let (name, item, kind) =
                            (&supply.name, inputs.name, ["gradient", "second derivatives"][order - 1]);
                        return Err(Error::Invalid(format!(
                            "{name} is {item}, which has no {kind}; write it in the form, or project it"
                        )));
                    };
                    self.formula(builder, inputs, (kernel, analysis), side, order, (block, tangents))?;
                }
                return Ok(());
            }
            &Origin::Unknown(index) => {
                self.demand.entry((index, side)).or_default().extend(wanted);
                let [values, slopes] =
                    self.unknowns.map(|all| all.on(side).from(first(&self.unknown_sizes, index)));
                let copies = |from: Block, to: Block| {
                    let pairs = jets
                        .iter()
                        .map(move |&jet| (from.row(jet, 0), to.row(jet, 0)))
                        .filter(|(from, to)| from != to);
                    pairs.map(move |(from, to)| Step::Copy { from, to, len: components * count, add: false })
                };
                self.values.extend(copies(values, block));
                self.tangents.extend(tangents.into_iter().flat_map(|to| copies(slopes, to)));
                return Ok(());
            }
        }
        self.tangents
            .extend(tangents.iter().flat_map(|block| jets.iter().map(|&jet| zero(block.row(jet, 0)))));
        Ok(())
    }

    fn formula(
        &mut self,
        builder: &mut Builder,
        inputs: &Inputs,
        (kernel, analysis): (&Kernel, &Analysis),
        side: Side,
        order: usize,
        (block, tangents): (Block, Option<Block>),
    ) -> Result<()> {
        let (places, count, components) = (builder.places(inputs.sizes), builder.count, inputs.sizes.outputs);
        self.inputs(builder, inputs, &places, &analysis.reads, Some(side))?;
        self.is_affine &= analysis.is_affine;
        let outputs = builder.block(places.outputs, components);
        let deliver = |to: Block, is_written: &dyn Fn(&Row) -> bool| -> Vec<Step> {
            let rows = jets_of(block.dim, order).flat_map(|jet| {
                (0..components).map(move |component| Row { side: Side::Plus, jet, component })
            });
            let step = |row: Row| match (is_written(&row), to.row(row.jet, row.component)) {
                (true, to) => {
                    Step::Copy { from: outputs.row(row.jet, row.component), to, len: count, add: false }
                }
                (false, to) => Step::Fill { value: 0.0, to, len: count },
            };
            rows.map(step).collect()
        };
        self.values.extend([
            Step::Fill { value: 1.0, to: places.weights, len: count },
            Step::Kernel(kernel.value, places),
        ]);
        self.values.extend(deliver(block, &|row| analysis.outputs.contains(row)));
        if let Some(tangents) = tangents {
            self.tangents.push(Step::Kernel(kernel.tangent, places));
            self.tangents.extend(deliver(tangents, &|row| analysis.couplings.contains_key(row)));
        }
        Ok(())
    }
}

fn uniform(
    builder: &mut Builder,
    inputs: &Inputs,
    which: Uniform,
    taken_on: Option<Side>,
    to: usize,
) -> Step {
    let single =
        |factor, value: f64| Step::Spread(vec![Spread { factor, numbers: vec![value], to, add: false }]);
    let constant = |value: f64| single(None, value);
    let measure = match which {
        Uniform::Time => return inputs.time.map_or(Step::Time { to }, constant),
        Uniform::Parameter(index) => return constant(inputs.parameters[index]),
        Uniform::Degree(_) => return constant(builder.degree as f64),
        Uniform::Size(side) => Uniform::Size(taken_on.unwrap_or(side)),
        Uniform::CellMeasure(side) => Uniform::CellMeasure(taken_on.unwrap_or(side)),
        Uniform::FaceDistance(side) => Uniform::FaceDistance(taken_on.unwrap_or(side)),
        Uniform::FaceMeasure => which,
    };
    single(Some(builder.geometry.request(Quantity::Measure(measure))), 1.0)
}
