//! Evaluates a circuit on the host, in the way that generated code would.

use pmc_base::scalar::{Float, Literal, Scalar};
use pmc_runtime::number::interval::Interval;
use pmc_runtime::number::numeric::Numeric;
use pmc_runtime::number::precise::{Precise, exact_sum};
use pmc_runtime::number::rounded::Rounded;
use pmc_runtime::number::scaled::Scaled;
#[cfg(feature = "command")]
use pmc_runtime::number::verdict::Verdict;
use rustc_hash::FxHashMap;

use super::{Circuit, Handle, Kernel, Node, Op, Refinement, nodes};

/// The cone of some roots in the order of evaluation, ready to be run many times.
#[derive(Debug)]
pub struct Tape<'a> {
    circuit: &'a Circuit,
    steps: Vec<Instruction<'a>>,
    /// The operands of all steps, one step after the other. Like `roots` and `range_tests`, they
    /// are indices into `steps`.
    operands: Vec<usize>,
    roots: Vec<usize>,
    range_tests: Vec<usize>,
    /// The roots that may need a second evaluation.
    #[cfg_attr(not(feature = "command"), expect(dead_code, reason = "an estimate needs none"))]
    refinements: Vec<RefinedRoot>,
}

/// A root that has a `Refinement`.
#[derive(Debug)]
#[cfg_attr(not(feature = "command"), expect(dead_code, reason = "an estimate needs none"))]
struct RefinedRoot {
    /// The index among the roots.
    position: usize,
    /// The step that tests whether plain floats suffice.
    test: usize,
    bare: Node,
}

type RunKernel<N> = fn(&Kernel, &[N]) -> Vec<N>;

#[derive(Debug)]
enum Instruction<'a> {
    Constant(Constant),
    ToMass { slack: f64, delicate: Option<Box<DelicateWeight<'a>>> },
    Other(Op),
}

/// A constant, split into digits and an exponent as in `Scaled`.
#[derive(Debug)]
struct Constant {
    node: Node,
    digits: Literal,
    exponent: i32,
}

/// A delicate weight, with a tape of its own so that it can be computed in other number types.
#[derive(Debug)]
struct DelicateWeight<'a> {
    number: Tape<'a>,
    tolerance: f64,
    /// The terms of the weight, if it is the rest of a row; see `Circuit::terms_of_rest`.
    terms: Option<Vec<(Node, bool)>>,
}

impl Constant {
    fn scaled<N: Numeric>(&self) -> Scaled<N> {
        let Literal { value, low, high } = self.digits;
        Scaled::new(N::near(value, low, high), self.exponent)
    }
}

impl DelicateWeight<'_> {
    /// The weight in plain floats: with a running error bound if that is within the tolerance, and
    /// otherwise as an exact sum or in twice the digits.
    fn plain(&self, point: &[f64]) -> f64 {
        let constant = |constant: &Constant| constant.scaled::<Rounded>().plain();
        let no_loop = |_: &Kernel, _: &[Rounded]| unreachable!("a weight has no loop");
        let values = self.number.at(point, &constant, no_loop, &|_| None);
        let quick = values[self.number.roots[0]].positive(self.tolerance);
        let circuit = self.number.circuit;
        let term = |&(term, is_negated): &(Node, bool)| {
            let size = match circuit.op(term) {
                Op::Param(index) => point[index as usize],
                _ => circuit.value(term).map_or(f64::NAN, Scalar::to_f64),
            };
            if is_negated { -size } else { size }
        };
        quick.unwrap_or_else(|| match &self.terms {
            Some(terms) => exact_sum(&mut terms.iter().map(term).collect::<Vec<_>>()),
            None => self.precise(point).weight(self.tolerance),
        })
    }

    fn scaled(&self, point: &[f64]) -> Scaled<f64> {
        match self.terms {
            Some(_) => Scaled::new(self.plain(point), 0),
            None => self.precise(point).scaled_weight(self.tolerance),
        }
    }

    fn precise(&self, point: &[f64]) -> Scaled<Precise> {
        self.number.precise(point, |_, _| unreachable!("a weight has no loop"))
    }
}

impl Circuit {
    pub fn tape(&self, roots: &[impl Handle]) -> Tape<'_> {
        let roots = &nodes(roots)[..];
        let refinements = roots.iter().enumerate().filter_map(|(position, &root)| {
            self.refinement(root).map(|refinement| (position, refinement))
        });
        let refinements: Vec<_> = refinements.collect();
        let needed = [
            roots,
            &refinements.iter().map(|(_, refinement)| refinement.suffices).collect::<Vec<_>>(),
        ]
        .concat();
        let tests = self.range_tests(&needed, &|_| false);
        let cone = self.cone(&[needed, tests.clone()].concat());
        let places: FxHashMap<Node, usize> = cone.iter().copied().zip(0..).collect();
        let mut operands = Vec::new();
        let step = |&node: &Node| {
            self.for_operands(node, |operand| operands.push(places[&operand]));
            match self.op(node) {
                Op::Constant(index) => {
                    let (digits, exponent) = Float::F64.scaled(&self.constants[index as usize]);
                    Instruction::Constant(Constant {
                        node,
                        digits: Float::F64.literal(&digits),
                        exponent,
                    })
                }
                Op::ToMass(x) => Instruction::ToMass {
                    slack: self.slack(x).get().into(),
                    delicate: self.is_delicate(node).then(|| {
                        Box::new(DelicateWeight {
                            number: self.tape(&[x]),
                            tolerance: self.tolerance(node),
                            terms: self.terms_of_rest(node),
                        })
                    }),
                },
                op => Instruction::Other(op),
            }
        };
        let steps: Vec<_> = cone.iter().map(step).collect();
        Tape {
            circuit: self,
            steps,
            operands,
            roots: roots.iter().map(|root| places[root]).collect(),
            range_tests: tests.iter().map(|test| places[test]).collect(),
            refinements: refinements
                .iter()
                .map(|&(position, Refinement { suffices, bare })| RefinedRoot {
                    position,
                    test: places[&suffices],
                    bare,
                })
                .collect(),
        }
    }
}

impl Tape<'_> {
    /// An estimate of the roots, with the values of the parameters in `point`. A loop that stops at some
    /// accuracy always runs in plain floats, which spares the engine a copy of each.
    pub fn run(&self, point: &[f64]) -> Vec<f64> {
        let values = self.in_floats(point, |kernel, weights| match kernel.tolerance() {
            None => kernel.run_to_end(weights),
            Some(_) => {
                let plain: Vec<_> = weights.iter().map(|weight| weight.plain()).collect();
                kernel.run(&plain).into_iter().map(Scaled::exact).collect()
            }
        });
        self.roots.iter().map(|&root| values[root]).collect()
    }

    /// The roots to the last bit of the generated `value`.
    #[cfg(feature = "command")]
    pub fn run_as_generated(&self, point: &[f64]) -> Vec<f64> {
        let values = self.in_floats(point, Kernel::run);
        let mut roots: Vec<_> = self.roots.iter().map(|&root| values[root]).collect();
        for &RefinedRoot { position, test, bare } in &self.refinements {
            if values[test] == 1.0 {
                continue;
            }
            let refined = self.circuit.tape(&[bare]).precise(point, |kernel, weights| {
                let plain: Vec<_> = weights.iter().map(|weight| weight.plain()).collect();
                kernel.run(&plain).into_iter().map(|output| Scaled::new(output, 0)).collect()
            });
            roots[position] = refined.plain().rounded(self.circuit.refined_tolerance(&[bare]));
        }
        roots
    }

    /// The value of each step in plain floats, or with wide exponents if a range test fails.
    fn in_floats(&self, point: &[f64], run_scaled: RunKernel<Scaled<f64>>) -> Vec<f64> {
        let constant = |constant: &Constant| constant.scaled::<f64>().plain();
        let values = self.at(point, &constant, Kernel::run, &|weight| Some(weight.plain(point)));
        if self.range_tests.iter().all(|&test| values[test] == 1.0) {
            return values;
        }
        let weight = |weight: &DelicateWeight| Some(weight.scaled(point));
        self.at(point, &Constant::scaled, run_scaled, &weight)
            .into_iter()
            .map(Scaled::plain)
            .collect()
    }

    /// The first root, in twice the digits.
    fn precise(&self, point: &[f64], run: RunKernel<Scaled<Precise>>) -> Scaled<Precise> {
        let constant = |constant: &Constant| {
            let value = self.circuit.value(constant.node).expect("it is a constant");
            let (digits, exponent) = Float::F64.scaled(value);
            Scaled::new(Precise::new(Float::F64.precise(&digits)), exponent)
        };
        self.at(point, &constant, run, &|_| None)[self.roots[0]]
    }

    /// The verdict that the generated `check` gives for the first root.
    #[cfg(feature = "command")]
    pub fn verdict(&self, point: &[f64]) -> Verdict {
        let constant = |constant: &Constant| constant.scaled::<Interval>().plain();
        match self.at(point, &constant, Kernel::run, &|_| None)[self.roots[0]].verdict() {
            Verdict::TooClose if !self.range_tests.is_empty() => {
                let values = self.at(point, &Constant::scaled::<Interval>, Kernel::run, &|_| None);
                values[self.roots[0]].plain().verdict()
            }
            verdict => verdict,
        }
    }

    /// Encloses the roots at every valid point of a box. What has no value can be anything.
    pub fn enclose(&self, sides: &[Interval]) -> Vec<Interval> {
        // A wide exponent does not carry the error of a loop that stops at some accuracy.
        let stops = |step: &Instruction| match *step {
            Instruction::Other(Op::Call(index)) => {
                self.circuit.call_at(index).kernel.tolerance().is_some()
            }
            _ => false,
        };
        if self.has_range_tests() && !self.steps.iter().any(stops) {
            let values = self.over(
                &|param| Scaled::new(sides[param], 0),
                &Constant::scaled,
                Kernel::run_to_end,
                &|_| None,
            );
            return self.roots.iter().map(|&root| values[root].plain()).collect();
        }
        let constant = |constant: &Constant| constant.scaled::<Interval>().plain();
        let values = self.over(&|param| sides[param], &constant, Kernel::run, &|_| None);
        self.roots.iter().map(|&root| values[root]).collect()
    }

    /// Whether plain floats may lack the range for a root.
    pub fn has_range_tests(&self) -> bool {
        !self.range_tests.is_empty()
    }

    /// The value of each step at a point.
    fn at<N: Numeric>(
        &self,
        point: &[f64],
        constant: &dyn Fn(&Constant) -> N,
        run: RunKernel<N>,
        weight: &dyn Fn(&DelicateWeight) -> Option<N>,
    ) -> Vec<N> {
        self.over(&|param| N::exact(point[param]), constant, run, weight)
    }

    /// The value of each step in the number type `N`. `weight` returns `None` if a delicate weight
    /// is to be computed like any other.
    fn over<N: Numeric>(
        &self,
        param: &dyn Fn(usize) -> N,
        constant: &dyn Fn(&Constant) -> N,
        run: RunKernel<N>,
        weight: &dyn Fn(&DelicateWeight) -> Option<N>,
    ) -> Vec<N> {
        let mut values = Vec::<N>::with_capacity(self.steps.len());
        let mut outputs = FxHashMap::default();
        let mut operands = self.operands.iter();
        for step in &self.steps {
            let mut next = || values[*operands.next().expect("a step lists its operands")];
            let value = match *step {
                Instruction::Constant(ref digits) => constant(digits),
                Instruction::ToMass { slack, ref delicate } => {
                    let as_written = next().to_mass(slack);
                    delicate.as_deref().and_then(weight).unwrap_or(as_written)
                }
                Instruction::Other(Op::Param(index)) => param(index as usize),
                Instruction::Other(Op::Unary(op, _)) => op.apply(next()),
                Instruction::Other(Op::Binary(op, ..)) => op.apply(next(), next()),
                Instruction::Other(Op::Select(..) | Op::BoundarySelect(..)) => {
                    next().select(next(), next())
                }
                Instruction::Other(Op::ToNumber { margin, is_probability, .. }) => next()
                    .to_number(
                        margin.get().into(),
                        if is_probability { 1.0 } else { f64::INFINITY },
                    ),
                Instruction::Other(Op::Call(index)) => {
                    let call = self.circuit.call_at(index);
                    outputs.insert(
                        Op::Call(index),
                        run(&call.kernel, &call.weights.iter().map(|_| next()).collect::<Vec<_>>()),
                    );
                    N::exact(0.0)
                }
                Instruction::Other(Op::Output(call, index)) => {
                    next();
                    outputs[&self.circuit.op(call)][index as usize]
                }
                Instruction::Other(Op::Constant(_) | Op::ToMass(_)) => {
                    unreachable!("these have steps of their own")
                }
            };
            values.push(value);
        }
        values
    }
}
