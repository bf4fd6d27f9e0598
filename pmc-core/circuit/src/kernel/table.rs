//! A kernel's tables as plain data: the names and values of the fields of the runtime's struct.
//!
//! The emitter turns this into Rust without knowing which kernel it has.

use super::{Rows, Tolerance};
use crate::Margin;

/// The constant that generated code holds for a kernel.
pub struct Table<'a> {
    pub value: Record<'a>,
    /// The generic arguments of its type.
    pub generics: Vec<Generic>,
}

#[derive(Clone, Copy)]
pub enum Generic {
    /// The lifetime of its lists.
    Static,
    /// The narrowest unsigned type that holds every entry of its `Indices` and its `Matrix`.
    Index,
    Size(usize),
}

/// A value of the struct `runtime::module::name`.
pub struct Record<'a> {
    pub module: &'static str,
    pub name: &'static str,
    pub fields: Vec<(&'static str, Field<'a>)>,
}

pub enum Field<'a> {
    Bool(bool),
    Count(u64),
    /// A float, rounded to the nearest.
    Real(f64),
    /// A float, rounded up.
    UpperBound(f64),
    Margin(Margin),
    /// A reference to a list of states or places.
    Indices(&'a [u32]),
    /// A `Matrix`. If it has a rule, one step of its loop may also be written out as straight-line code.
    Matrix(&'a Rows, Option<StepRule<'a>>),
    Bytes(Vec<u8>),
    /// A variant without fields, of the enum `runtime::module::name`.
    Variant {
        module: &'static str,
        name: &'static str,
        variant: String,
    },
    Record(Record<'a>),
    Array(Vec<Field<'a>>),
    /// A reference to an array.
    Slice(Vec<Field<'a>>),
}

/// How one step of a loop makes the next value of a state from its rows.
#[derive(Clone, Copy, Default)]
pub struct StepRule<'a> {
    /// The place of what each row gains. Empty for a step of uniformisation.
    pub gains: &'a [u32],
    /// The number of rows of each state. Empty if each state has one.
    pub choices: &'a [u32],
    pub maximises: bool,
}

impl<'a> Table<'a> {
    /// The table of a struct whose generic arguments are a lifetime and an index type.
    pub(super) fn indexed(value: Record<'a>) -> Self {
        Self { value, generics: vec![Generic::Static, Generic::Index] }
    }
}

impl<'a> Record<'a> {
    pub(super) fn new(
        module: &'static str,
        name: &'static str,
        fields: impl IntoIterator<Item = (&'static str, Field<'a>)>,
    ) -> Self {
        Self { module, name, fields: fields.into_iter().collect() }
    }

    /// Adds the fields that hold a tolerance.
    pub(super) fn with_tolerance(mut self, tolerance: Tolerance) -> Self {
        self.fields.extend([
            ("outputs", Field::size(tolerance.outputs)),
            ("accuracy", Field::Real(tolerance.accuracy)),
            ("input_error", Field::Margin(tolerance.input_error)),
        ]);
        self
    }

    /// Calls `visit` for each field that has no fields inside it, however deep it lies.
    pub fn for_each_leaf(&self, visit: &mut dyn FnMut(&Field)) {
        for (_, field) in &self.fields {
            field.for_each_leaf(visit);
        }
    }
}

impl Field<'_> {
    pub(super) fn size(size: usize) -> Self {
        Self::Count(size as u64)
    }

    pub(super) fn reals(numbers: &[f64]) -> Vec<Self> {
        numbers.iter().copied().map(Self::Real).collect()
    }

    pub(super) fn variant(
        module: &'static str,
        name: &'static str,
        variant: impl std::fmt::Debug,
    ) -> Self {
        Self::Variant { module, name, variant: format!("{variant:?}") }
    }

    fn for_each_leaf(&self, visit: &mut dyn FnMut(&Field)) {
        match self {
            Self::Record(record) => record.for_each_leaf(visit),
            Self::Array(fields) | Self::Slice(fields) => {
                for field in fields {
                    field.for_each_leaf(visit);
                }
            }
            leaf => visit(leaf),
        }
    }
}
