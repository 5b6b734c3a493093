//! Coefficients, checked against the mesh and the declarations that they meet.

use std::collections::BTreeSet;
use std::sync::Arc;

use crate::error::require;
use crate::form::{Analysis, Bindings, Closure, Coefficient, Input, Kernel, Sizes, Source};
use crate::mesh::{Mesh, Tags};
use crate::space::{Declaration, Field, TensorShape};
use crate::{Error, Result};

/// Where the values of a declared field come from.
pub(super) struct Supply {
    /// The declaration, in the words of a message.
    pub name: String,
    pub shape: TensorShape,
    pub origin: Origin,
}

pub(super) enum Origin {
    Constant(Vec<f64>),
    /// One part of a field.
    Field(Arc<Field>, usize),
    Closure(Arc<Closure>, Option<f64>),
    /// The kernels of the value and of the gradient.
    Formula(Arc<Inputs>, Vec<(Kernel, Analysis)>),
    /// One of the unknowns of the form.
    Unknown(usize),
}

/// The inputs of the kernels of one item.
pub(super) struct Inputs {
    pub name: &'static str,
    pub sizes: Sizes,
    pub parameters: Vec<f64>,
    pub coefficients: Vec<Supply>,
    /// The unknowns, and then the coefficients that depend on them.
    pub states: Vec<Supply>,
    pub unknown_components: usize,
    /// A time that replaces that of the operator.
    pub time: Option<f64>,
}

/// What a coefficient can refer to.
#[derive(Clone, Copy)]
pub(super) struct Setting<'a> {
    pub mesh: &'a Mesh,
    /// The unknowns of the form, where they may be read.
    pub unknowns: Option<&'a [Declaration]>,
    pub time: Option<f64>,
}

impl Inputs {
    /// `given` holds the values of the item's unknowns, unless they are those of the form.
    pub fn new(
        bindings: &Bindings,
        outputs: usize,
        given: Option<&Coefficient>,
        setting: Setting,
    ) -> Result<Self> {
        let item = bindings.name;
        let supply = |declaration: &Declaration, found: Result<(TensorShape, Origin)>| {
            let name = format!("`{}` of {item}", declaration.name);
            let (shape, mut origin) = found.map_err(|error| match error {
                Error::Invalid(cause) => Error::Invalid(format!("{name}: {cause}")),
                other => other,
            })?;
            match &mut origin {
                Origin::Constant(zeros) if zeros[..] == [0.0] => {
                    zeros.resize(declaration.shape.components(), 0.0)
                }
                _ => {
                    require!(
                        shape.fits(&declaration.shape),
                        "{name} must be {}, but it is {shape}",
                        declaration.shape
                    );
                }
            }
            Ok(Supply { name, shape: declaration.shape.clone(), origin })
        };
        let listed = |list: &[(Declaration, Coefficient)], setting: Setting| -> Result<Vec<_>> {
            list.iter().map(|(declaration, value)| supply(declaration, setting.resolve(value))).collect()
        };
        let count = bindings.unknowns.len();
        let unknown = |(index, declaration): (usize, &Declaration)| {
            supply(
                declaration,
                match given {
                    None => setting.unknown(index),
                    Some(Coefficient(Source::Field(field))) if field.parts().len() == count => {
                        setting.part(field, index)
                    }
                    Some(value) if count == 1 => setting.resolve(value),
                    Some(_) => {
                        Err(Error::Invalid(format!("{count} unknowns need a field with {count} parts")))
                    }
                },
            )
        };
        let mut states = bindings.unknowns.iter().enumerate().map(unknown).collect::<Result<Vec<_>>>()?;
        states.extend(listed(&bindings.dependents, setting)?);
        let coefficients = listed(&bindings.coefficients, Setting { unknowns: None, ..setting })?;
        let size = |supplies: &[Supply]| supplies.iter().map(|supply| supply.shape.components()).sum();
        let (dim, parameters) = (bindings.dim, bindings.parameters.clone());
        let sizes = Sizes {
            dim,
            parameters: parameters.len(),
            coefficients: size(&coefficients),
            states: size(&states),
            outputs,
        };
        Ok(Self {
            name: item,
            sizes,
            parameters,
            unknown_components: size(&states[..count]),
            coefficients,
            states,
            time: setting.time,
        })
    }

    /// Whether all that a kernel reads besides the unknowns is constant on an affine cell or face.
    pub fn are_constant(&self, reads: &BTreeSet<Input>) -> bool {
        let is_constant = |supply: &Supply| match &supply.origin {
            Origin::Constant(_) => true,
            Origin::Field(field, part) => {
                let family = &field.layout.parts[*part].family;
                family.degree == 0 && !family.is_vectorial() && !family.has_stencils()
            }
            _ => false,
        };
        let supply_of = |component: usize| {
            let mut end = 0;
            self.coefficients.iter().find(|supply| {
                end += supply.shape.components();
                component < end
            })
        };
        reads.iter().all(|input| match input {
            Input::Uniform(_) | Input::Normal => true,
            Input::Position => false,
            Input::State(row) => row.component < self.unknown_components,
            Input::Coefficient(row) => supply_of(row.component).is_some_and(is_constant),
        })
    }

    pub fn analyse(&self, kernel: &Kernel) -> Result<Analysis> {
        let analysis = kernel.analyse(self.sizes, None);
        match &analysis.fault {
            Some(fault) => Err(Error::Invalid(format!("{} cannot be evaluated: {fault}", self.name))),
            None => Ok(analysis),
        }
    }

    /// The highest degree of a field among the inputs.
    pub fn degree(&self) -> usize {
        let degree = |supply: &Supply| match &supply.origin {
            Origin::Field(field, part) => field.layout.parts[*part].family.degree,
            Origin::Formula(inputs, _) => inputs.degree(),
            _ => 0,
        };
        self.coefficients.iter().chain(&self.states).map(degree).max().unwrap_or_default()
    }
}

/// The shape of the values of a coefficient.
pub(crate) fn shape_of(value: &Coefficient, mesh: &Mesh) -> Result<TensorShape> {
    Ok(Setting { mesh, unknowns: None, time: None }.resolve(value)?.0)
}

impl Setting<'_> {
    fn resolve(self, value: &Coefficient) -> Result<(TensorShape, Origin)> {
        Ok(match &value.0 {
            Source::Constant(shape, components) => (shape.clone(), Origin::Constant(components.clone())),
            Source::ByRegion(values) => self.part(&Arc::new(by_region(self.mesh, values)?), 0)?,
            Source::Field(field) => {
                require!(
                    field.parts().len() == 1,
                    "choose one `part` of this field, which is {}",
                    field.layout.describe()
                );
                self.part(field, 0)?
            }
            Source::Closure(function) => {
                let (mut shape, somewhere) =
                    (TensorShape::default(), self.mesh.cell_centre(self.mesh.spatial_order()[0]));
                function(somewhere, self.time.unwrap_or(0.0), &mut |value| {
                    shape = TensorShape::plain(value.extents())
                });
                (shape, Origin::Closure(function.clone(), self.time))
            }
            Source::Expression(expression, given) => {
                let formula = expression.formula(self.mesh.dim())?;
                let inputs =
                    Inputs::new(&formula.bindings, formula.shape.components(), given.as_deref(), self)?;
                let kernels = formula
                    .kernels
                    .iter()
                    .map(|kernel| Ok((*kernel, inputs.analyse(kernel)?)))
                    .collect::<Result<_>>()?;
                (formula.shape, Origin::Formula(Arc::new(inputs), kernels))
            }
            Source::AtTime(time, inner) => Self { time: Some(*time), ..self }.resolve(inner)?,
            Source::Unknown => self.unknown(0)?,
        })
    }

    fn part(self, field: &Arc<Field>, part: usize) -> Result<(TensorShape, Origin)> {
        require!(field.mesh().same_as(self.mesh), "the field is on another mesh");
        Ok((field.layout.parts[part].declaration.shape.clone(), Origin::Field(field.broken(), part)))
    }

    fn unknown(self, index: usize) -> Result<(TensorShape, Origin)> {
        match self.unknowns.and_then(|unknowns| unknowns.get(index)) {
            Some(declaration) => Ok((declaration.shape.clone(), Origin::Unknown(index))),
            None => Err(Error::Invalid(
                "this unknown has no value here; give it one with `.of(field)`, or declare the coefficient as `g(u)`".into(),
            )),
        }
    }
}

/// The values by region as a field of degree 0.
fn by_region(mesh: &Mesh, values: &[(Tags, TensorShape, Vec<f64>)]) -> Result<Field> {
    require!(!values.is_empty(), "no region has a value");
    let shape = &values[0].1;
    let mut field = Field::of_constants(mesh, "value", shape.clone())?;
    let mut givers = vec![None; mesh.cell_count()];
    for (tags, own, components) in values {
        require!(
            own == shape && components.len() == shape.components(),
            "one region has {shape}, and {tags} has {own}"
        );
        for cell in mesh.region(tags)? {
            if let Some(other) = givers[cell.index()].replace(tags) {
                return Err(Error::Invalid(format!(
                    "cell {} has a value from both {other} and {tags}",
                    mesh.cell_label(cell)
                )));
            }
            field.values[field.layout.range(0, cell)].copy_from_slice(components);
        }
    }
    if let Some(cell) = mesh.cells().find(|cell| givers[cell.index()].is_none()) {
        let regions: Vec<_> = mesh
            .regions()
            .filter(|region| region.members().contains(&cell))
            .map(|region| region.to_string())
            .collect();
        let place = if regions.is_empty() { "no region".into() } else { regions.join(" and ") };
        return Err(Error::Invalid(format!("cell {}, in {place}, has no value", mesh.cell_label(cell))));
    }
    Ok(field)
}
