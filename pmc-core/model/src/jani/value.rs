//! The value of a JANI expression: a number or a Boolean, or an array of them whose length is
//! known.

use std::rc::Rc;

use pmc_base::diagnostic::{Diagnostic, Result, Span};

use super::term::{self, int};
use crate::{Expr, Kind, Logic, Relation, Rounding, Type};

const OUT_OF_RANGE: &str = "this index is outside the array";

#[derive(Clone, Debug)]
pub struct Value {
    /// The length in each dimension. A scalar has none.
    pub lengths: Vec<usize>,
    /// The scalar elements, in row-major order. There is at least one.
    pub leaves: Rc<[Expr]>,
}

impl From<Expr> for Value {
    fn from(expr: Expr) -> Self {
        Self { lengths: Vec::new(), leaves: Rc::new([expr]) }
    }
}

/// Checks that `expr` can stand where `ty` is wanted.
///
/// Converters write `pow` and `2.0` for integers, so a real may stand for an integer. It is then an
/// error only in the states where it is not whole.
pub fn conform(expr: &Expr, ty: Type) -> Result<Expr> {
    let (wanted, found) = match (ty, expr.ty) {
        (Type::Int, Type::Double) => {
            let floor = term::round(Rounding::Floor, expr);
            let is_whole = term::relate(Relation::Equal, &floor, expr);
            return Ok(term::provided(&is_whole, &floor, "this is not a whole number", expr.span));
        }
        (Type::Bool, Type::Bool) | (Type::Int | Type::Double, Type::Int | Type::Double) => {
            return Ok(expr.clone());
        }
        (Type::Bool, _) => ("a Boolean", "a number"),
        _ => ("a number", "a Boolean"),
    };
    Err(Diagnostic::new(expr.span, format!("expected {wanted}, found {found}"))
        .help("convert it with a comparison, or with \"ite\""))
}

impl Value {
    /// The array of `elements`, of which there must be at least one.
    pub fn array(elements: &[Self], span: Span) -> Result<Self> {
        let mut leaves = Vec::new();
        for element in elements {
            elements[0].match_with(element, span)?;
            leaves.extend_from_slice(&element.leaves);
        }
        Ok(Self {
            lengths: [&[elements.len()], &*elements[0].lengths].concat(),
            leaves: leaves.into(),
        })
    }

    /// The single value, placed at `span`. An array is an error.
    pub fn scalar(&self, span: Span) -> Result<Expr> {
        self.require_rank(0, span)?;
        let expr = &self.leaves[0];
        Ok(if matches!(expr.kind, Kind::Fault(_)) { expr.clone() } else { expr.at(span) })
    }

    /// Checks that the value has `rank` dimensions.
    pub fn require_rank(&self, rank: usize, span: Span) -> Result<()> {
        let describe = |rank: usize| match rank {
            0 => "a single value".to_owned(),
            1 => "an array".to_owned(),
            _ => format!("an array of {rank} dimensions"),
        };
        if rank == self.lengths.len() {
            return Ok(());
        }
        let message =
            format!("expected {}, found {}", describe(rank), describe(self.lengths.len()));
        Err(Diagnostic::new(span, message))
    }

    /// Checks that `other` has the same lengths, and that both hold numbers or both Booleans.
    pub fn match_with(&self, other: &Self, span: Span) -> Result<()> {
        other.require_rank(self.lengths.len(), span)?;
        if self.lengths != other.lengths {
            let message = format!(
                "arrays of the lengths {:?} and {:?} meet here",
                self.lengths, other.lengths
            );
            return Err(Diagnostic::new(span, message)
                .help("an array keeps the length of its initial value; pad the shorter one"));
        }
        let family = if self.leaves[0].ty == Type::Bool { Type::Bool } else { Type::Double };
        conform(&other.leaves[0], family).map(drop)
    }

    pub fn map(&self, each: impl FnMut(&Expr) -> Result<Expr>) -> Result<Self> {
        let leaves = self.leaves.iter().map(each).collect::<Result<_>>()?;
        Ok(Self { lengths: self.lengths.clone(), leaves })
    }

    /// Combines two values of the same shape, leaf by leaf.
    pub fn zip(
        &self,
        other: &Self,
        span: Span,
        each: impl Fn(&Expr, &Expr) -> Expr,
    ) -> Result<Self> {
        self.match_with(other, span)?;
        let leaves = self.leaves.iter().zip(&*other.leaves).map(|(a, b)| each(a, b)).collect();
        Ok(Self { lengths: self.lengths.clone(), leaves })
    }

    /// The element of an array. An index that is out of range is an error only where it is used.
    pub fn at(&self, index: &Expr, span: Span) -> Result<Self> {
        let Some((&length, lengths)) = self.lengths.split_first() else {
            return Err(Diagnostic::new(span, "expected an array, found a single value"));
        };
        let stride = self.leaves.len() / length;
        let is_inside = term::join(
            Logic::And,
            &term::relate(Relation::GreaterOrEqual, index, &int(0, span)),
            &term::relate(Relation::Less, index, &int(length as i64, span)),
        );
        let leaf = |offset: usize| {
            let mut cases = self.leaves[offset..].iter().step_by(stride);
            let element = match index.kind {
                Kind::Int(place) => cases.nth(place.clamp(0, length as i64 - 1) as usize).cloned(),
                _ => None,
            };
            let element = element
                .unwrap_or_else(|| term::switch(index, 0, &cases.cloned().collect::<Vec<_>>()));
            term::provided(&is_inside, &element, OUT_OF_RANGE, index.span)
        };
        Ok(Self { lengths: lengths.to_vec(), leaves: (0..stride).map(leaf).collect() })
    }

    /// For each leaf, the suffix of its variable's name: its indices, as in `_0_2`, or nothing for
    /// a scalar.
    pub fn suffixes(&self) -> Vec<String> {
        self.lengths.iter().fold(vec![String::new()], |stems, &length| {
            let longer = |stem: String| (0..length).map(move |index| format!("{stem}_{index}"));
            stems.into_iter().flat_map(longer).collect()
        })
    }
}
