//! Why a system gets no polynomial, or a cell no fit.

/// Why there is no polynomial.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    /// A parameter has no finite range, there are too many parameters, or polynomials have no budget.
    NoRanges,
    /// The system does not have the form that the error bounds assume.
    Unsuitable,
    /// At a corner of a cell, the value is 0 or too near the limits of the float type.
    Vanishes,
    /// The fits would take too much time, too many cells or too many bytes.
    OverBudget,
    /// The cell is too wide to expand a weight or to prove a bound. This only makes the cell split.
    Wide,
    /// The series is too long, or fitting it too costly for one cell. This only makes the cell split.
    Large,
}

impl Failure {
    /// The explanation that the user is given.
    pub fn reason(self) -> &'static str {
        match self {
            Self::NoRanges => {
                "it needs at most six parameters, each with a finite range, and a chain that is not cut off"
            }
            Self::Unsuitable => {
                "it needs one initial state, a finite value, one closed class for an average, and weights that are rational and valid throughout the ranges"
            }
            Self::Vanishes => {
                "at a corner of the ranges the value is 0 or out of range, and a polynomial has only an absolute error"
            }
            _ => "none reaches the accuracy within the budget",
        }
    }
}
