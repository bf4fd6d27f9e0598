//! The methods by which an operator can be solved. `pmc_check`'s `solve::strategy` chooses among them; they are
//! named here because requests, progress reports and plans all refer to them.

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Method {
    /// State elimination at build time, in exact fractions.
    Fractions,
    /// State elimination at build time, in floats with an error bound.
    FloatElimination,
    /// State elimination into straight-line code.
    Circuit,
    /// State elimination at run time, in a loop over a band matrix.
    Frontal,
    /// A Krylov iteration that proves its error.
    Iteration,
    /// The steps of a step bound as straight-line code.
    UnrolledSteps,
    /// The steps of a step bound as a loop.
    StepLoop,
    /// Uniformisation of a large constant chain at build time.
    ConstantUniformisation,
    /// Uniformisation in a loop.
    Uniformisation,
    /// A loop that squares at the points where that is cheaper than uniformisation.
    Squaring,
    /// Scaling and squaring for very few states, without scratch memory.
    SquaringInRegisters,
    /// A series in the parametric rates, with a loop for where that is not accurate enough.
    Series,
    /// A Chebyshev series on each cell of the declared ranges.
    Polynomial,
    /// Sericola's occupation times, for upper bounds on both time and a reward.
    Sericola,
    /// An integral along the edges of a window in time and a reward that opens late.
    WindowIntegral,
    /// A reward bound replaced by a random one with an Erlang distribution.
    Erlang,
    /// Time and reward advanced in equal steps (Tijms and Veldman).
    Discretised,
    /// The best of a few policies that are proved to suffice throughout the ranges.
    FewPolicies,
    /// A `min` or a `max` for each choice of a decision process without a cycle.
    BackwardInduction,
    /// Policy iteration at build time, in exact fractions.
    ExactPolicyIteration,
    /// Policy iteration in a loop, with value iteration for a component that would fill in too much.
    PolicyIteration,
    /// Value iteration for every component. It is only ever forced.
    ValueIteration,
    /// Policy iteration for the long-run average of each end component.
    GainIteration,
    /// Digitisation, for a time bound in a Markov automaton.
    Digitisation,
}

/// A method that was chosen, and why a better one was not.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Selection {
    pub method: Method,
    /// A method that is quicker or more accurate where it applies, and why it does not.
    pub passed_over: Option<(Method, &'static str)>,
}

impl Method {
    /// This method, chosen because `better` is ruled out by `reason`.
    pub fn instead_of(self, better: Self, reason: &'static str) -> Selection {
        Selection { method: self, passed_over: Some((better, reason)) }
    }
}

impl From<Method> for Selection {
    fn from(method: Method) -> Self {
        Self { method, passed_over: None }
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Fractions => "elimination in fractions",
            Self::FloatElimination => "elimination in floats",
            Self::Circuit => "elimination into straight-line code",
            Self::Frontal => "elimination in a loop",
            Self::Iteration => "Krylov iteration",
            Self::UnrolledSteps => "steps written out",
            Self::StepLoop => "a loop of steps",
            Self::ConstantUniformisation => "uniformisation at build time",
            Self::Uniformisation => "uniformisation in a loop",
            Self::Squaring => "uniformisation or squaring",
            Self::SquaringInRegisters => "squaring in registers",
            Self::Series => "a series in the rates",
            Self::Polynomial => "a polynomial",
            Self::Sericola => "Sericola's occupation times",
            Self::WindowIntegral => "an integral along the window",
            Self::Erlang => "an Erlang bound",
            Self::Discretised => "discretisation",
            Self::FewPolicies => "a few proved policies",
            Self::BackwardInduction => "backward induction",
            Self::ExactPolicyIteration => "policy iteration in fractions",
            Self::PolicyIteration => "policy iteration in a loop",
            Self::ValueIteration => "value iteration",
            Self::GainIteration => "policy iteration for the long run",
            Self::Digitisation => "digitisation",
        })
    }
}

impl fmt::Display for Selection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.method)?;
        match self.passed_over {
            Some((better, reason)) => write!(f, " (not {better}: {reason})"),
            None => Ok(()),
        }
    }
}
