//! Evaluates what does not fold, as generated code would.

use pmc_base::lean::*;
use pmc_base::scalar::{Float, Literal};
use pmc_runtime::interval::Interval;
use pmc_runtime::number::Numeric;
use pmc_runtime::scaled::Scaled;
#[cfg(feature = "command")]
use pmc_runtime::verdict::Verdict;
use rustc_hash::FxHashMap;

use super::{Circuit, Handle, Kernel, Node, Op, nodes};

/// Some roots, made ready to be evaluated many times.
#[derive(Debug)]
pub struct Tape<'a> {
    circuit: &'a Circuit,
    steps: Vec<Step>,
    /// The places of the steps' operands, one after the other.
    operands: Vec<usize>,
    roots: Vec<usize>,
    range_tests: Vec<usize>,
}

type Run<N> = fn(&Kernel, &[N]) -> Vec<N>;

#[derive(Debug)]
enum Step {
    /// Its digits and its exponent, as in `Scaled`.
    Constant(Literal, i32),
    ToMass {
        slack: f64,
    },
    Other(Op),
}

impl Circuit {
    pub fn tape(&self, roots: &[impl Handle]) -> Tape<'_> {
        let roots = &nodes(roots)[..];
        let tests = self.range_tests(roots, &|_| false);
        let cone = self.cone(&[roots, &tests].concat());
        let places: FxHashMap<Node, usize> = cone.iter().copied().zip(0..).collect();
        let mut operands = Vec::new();
        let step = |&node: &Node| {
            self.for_operands(node, |operand| operands.push(places[&operand]));
            match self.op(node) {
                Op::Constant(index) => {
                    let (digits, exponent) = Float::F64.scaled(&self.constants[index as usize]);
                    Step::Constant(Float::F64.literal(&digits), exponent)
                }
                Op::ToMass(x) => Step::ToMass { slack: self.slack(x).get().into() },
                op => Step::Other(op),
            }
        };
        let steps = cone.iter().map_vec(step);
        Tape {
            circuit: self,
            steps,
            operands,
            roots: roots.iter().map_vec(|root| places[root]),
            range_tests: tests.iter().map_vec(|test| places[test]),
        }
    }
}

impl Tape<'_> {
    /// The roots, with the values of the parameters in `point`. A loop that stops at some accuracy always
    /// runs in plain floats, which is enough for the engine's estimates, and spares it a copy of each.
    pub fn run(&self, point: &[f64]) -> Vec<f64> {
        self.run_with(point, |kernel, weights| match kernel.timing() {
            None => kernel.run_to_end(weights),
            Some(_) => {
                let plain = weights.iter().map_vec(|weight| weight.plain());
                kernel.run(&plain).into_iter().map_vec(Scaled::exact)
            }
        })
    }

    /// The same to the last bit of `value`, also where such a loop leaves the range of a float.
    #[cfg(feature = "command")]
    pub fn run_as_generated(&self, point: &[f64]) -> Vec<f64> {
        self.run_with(point, Kernel::run)
    }

    fn run_with(&self, point: &[f64], run_scaled: Run<Scaled<f64>>) -> Vec<f64> {
        let values = self.values(point, Scaled::<f64>::plain, Kernel::run);
        if self.range_tests.iter().all(|&test| values[test] == 1.0) {
            return self.roots.iter().map_vec(|&root| values[root]);
        }
        let values = self.values(point, |constant: Scaled<f64>| constant, run_scaled);
        self.roots.iter().map_vec(|&root| values[root].plain())
    }

    /// What `check` says of the first root.
    #[cfg(feature = "command")]
    pub fn verdict(&self, point: &[f64]) -> Verdict {
        match self.values(point, Scaled::<Interval>::plain, Kernel::run)[self.roots[0]].verdict() {
            Verdict::TooClose if !self.range_tests.is_empty() => {
                self.values(point, |constant: Scaled<Interval>| constant, Kernel::run)
                    [self.roots[0]]
                    .plain()
                    .verdict()
            }
            verdict => verdict,
        }
    }

    /// Encloses the roots at every valid point of a box. What has no value can be anything.
    pub fn enclose(&self, sides: &[Interval]) -> Vec<Interval> {
        fn known(constant: Scaled<Interval>) -> Scaled<Interval> {
            if constant.digits.low.is_nan() { Scaled::new(Interval::UNKNOWN, 0) } else { constant }
        }
        // A wide exponent does not carry the error of a loop that stops at some accuracy.
        let stops = |step: &Step| matches!(*step, Step::Other(Op::Call(index)) if self.circuit.call_at(index).kernel.timing().is_some());
        if self.has_range_tests() && !self.steps.iter().any(stops) {
            let values = self.over(|param| Scaled::new(sides[param], 0), known, Kernel::run_to_end);
            return self.roots.iter().map_vec(|&root| values[root].plain());
        }
        let values =
            self.over(|param| sides[param], |constant| known(constant).plain(), Kernel::run);
        self.roots.iter().map_vec(|&root| values[root])
    }

    /// Whether plain floats may lack the range for a root.
    pub fn has_range_tests(&self) -> bool {
        !self.range_tests.is_empty()
    }

    /// The value of each step.
    fn values<D: Numeric, N: Numeric>(
        &self,
        point: &[f64],
        constant: fn(Scaled<D>) -> N,
        run: Run<N>,
    ) -> Vec<N> {
        self.over(|param| N::exact(point[param]), constant, run)
    }

    fn over<D: Numeric, N: Numeric>(
        &self,
        param: impl Fn(usize) -> N,
        constant: fn(Scaled<D>) -> N,
        run: Run<N>,
    ) -> Vec<N> {
        let (mut values, mut outputs) =
            (Vec::<N>::with_capacity(self.steps.len()), FxHashMap::default());
        let mut operands = self.operands.iter();
        for step in &self.steps {
            let mut next = || values[*operands.next().expect("a step lists its operands")];
            let value = match *step {
                Step::Constant(Literal { value, low, high }, exponent) => {
                    constant(Scaled::new(D::near(value, low, high), exponent))
                }
                Step::ToMass { slack } => next().to_mass(slack),
                Step::Other(Op::Param(index)) => param(index as usize),
                Step::Other(Op::Unary(op, _)) => op.apply(next()),
                Step::Other(Op::Binary(op, ..)) => op.apply(next(), next()),
                Step::Other(Op::Select(..) | Op::BoundarySelect(..)) => {
                    next().select(next(), next())
                }
                Step::Other(Op::ToNumber { margin, is_probability, .. }) => next().to_number(
                    margin.get().into(),
                    if is_probability { 1.0 } else { f64::INFINITY },
                ),
                Step::Other(Op::Call(index)) => {
                    let call = self.circuit.call_at(index);
                    outputs.insert(
                        Op::Call(index),
                        run(&call.kernel, &call.weights.iter().map_vec(|_| next())),
                    );
                    N::exact(0.0)
                }
                Step::Other(Op::Output(call, index)) => {
                    next();
                    outputs[&self.circuit.op(call)][index as usize]
                }
                Step::Other(Op::Constant(_) | Op::ToMass(_)) => {
                    unreachable!("these have steps of their own")
                }
            };
            values.push(value);
        }
        values
    }
}
