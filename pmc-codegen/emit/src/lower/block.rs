//! Lowers a run of nodes to `let` statements and expressions.
//!
//! A value with one user is inlined into that user's expression. A value that is needed only on a
//! face of the valid region (where some weight is 0) is computed inside the branch for that face.

use pmc_circuit::{Binary, Node, Op, Unary};
use proc_macro2::{Literal, TokenStream};
use quote::{format_ident, quote};
use rustc_hash::FxHashMap;

use super::term::{Term, literal, method};
use super::{Lowering, Numbers, delicate, kernels, weights};

/// The most operations in an expression that is part of another.
const MAX_INLINED: usize = 5;
/// The deepest nesting of branches for faces. Beyond it, both operands are computed up front.
const MAX_NESTING: usize = 8;

pub struct Block<'a> {
    lowering: &'a Lowering<'a>,
    tape: &'a [Node],
    /// The expression or variable for each node that has been computed.
    terms: FxHashMap<Node, Term>,
}

/// The faces whose branches a statement is in, outermost first.
type Scope = Vec<Node>;

/// How many operations use a node, and the innermost scope that contains all of them.
struct Demand {
    users: usize,
    scope: Scope,
}

impl<'a> Block<'a> {
    /// `terms` has the operands that were computed before this block.
    pub fn new(lowering: &'a Lowering<'a>, tape: &'a [Node], terms: FxHashMap<Node, Term>) -> Self {
        Self { lowering, tape, terms }
    }

    /// Returns the statements that compute the tape. After them, [`Self::term`] gives each of
    /// `roots`, and each node of `stores` is in its slot of `scratch`.
    pub fn statements(&mut self, roots: &[Node], stores: &FxHashMap<Node, usize>) -> TokenStream {
        let mut demands = self.demands(roots.iter().chain(stores.keys()).copied());
        let mut scopes = FxHashMap::<Option<Node>, TokenStream>::default();
        let mut names = 1_usize..;
        for &node in self.tape {
            let Demand { users, scope } =
                demands.remove(&node).unwrap_or(Demand { users: 0, scope: Vec::new() });
            let branch = scopes.remove(&Some(node)).unwrap_or_default();
            let statements = scopes.entry(scope.last().copied()).or_default();
            let op = self.lowering.circuit.op(node);
            let mut term = match op {
                Op::Call(index) => {
                    statements.extend(self.call(node, index));
                    continue;
                }
                Op::Output(call, index) => {
                    Term::slot(kernels::output(self.lowering.circuit, call, index))
                }
                _ if self.lowering.is_plain() => self.plain(node, &branch),
                _ => self.generic(node),
            };
            if users > 1 || term.size > MAX_INLINED || matches!(op, Op::Output(..)) {
                let name = format_ident!("t{}", names.next().expect("the range is endless"));
                statements.extend(quote!(let #name = #term;));
                term = term.named(&name);
            }
            if let Some(&slot) = stores.get(&node) {
                let slot = self.lowering.slot(slot);
                let value = term.number();
                statements.extend(quote!(#slot = #value;));
            }
            self.terms.insert(node, term);
        }
        scopes.remove(&None).unwrap_or_default()
    }

    pub fn term(&self, node: Node) -> Term {
        self.operand(node, None)
    }

    /// How often each node is used, and the innermost scope that all its uses are in.
    fn demands(&self, roots: impl Iterator<Item = Node>) -> FxHashMap<Node, Demand> {
        let mut demands = FxHashMap::<Node, Demand>::default();
        let demand = |demands: &mut FxHashMap<Node, Demand>, node: Node, scope: &[Node]| {
            let demand =
                demands.entry(node).or_insert_with(|| Demand { users: 0, scope: scope.to_vec() });
            demand.users += 1;
            let shared = demand.scope.iter().zip(scope).take_while(|(a, b)| a == b).count();
            demand.scope.truncate(shared);
        };
        for root in roots {
            demand(&mut demands, self.lowering.resolve(root), &[]);
        }
        for &node in self.tape.iter().rev() {
            let op = self.lowering.circuit.op(node);
            if matches!(op, Op::Output(..) | Op::Call(_)) {
                demand(&mut demands, node, &[]);
            }
            let scope = demands.get(&node).map(|demand| demand.scope.clone()).unwrap_or_default();
            let has_branch = matches!(op, Op::BoundarySelect(..))
                && self.lowering.is_plain()
                && scope.len() < MAX_NESTING;
            for (position, operand) in self.lowering.operands(node).into_iter().enumerate() {
                let branch = (has_branch && position == 1).then_some(node);
                demand(&mut demands, operand, &[&scope, branch.as_slice()].concat());
            }
        }
        demands
    }

    /// The expression for a constant, a parameter or a computed node. `user` is the operation that
    /// reads it, which decides how a constant is rounded: see [`Lowering::enclosure`].
    pub fn operand(&self, node: Node, user: Option<Node>) -> Term {
        let Lowering { circuit, fields, numbers, .. } = *self.lowering;
        let node = self.lowering.resolve(node);
        match (self.lowering.enclosure(node, user), circuit.op(node), numbers) {
            (Some((constant, _)), _, Numbers::Plain | Numbers::Lanes) => {
                Term::constant(constant.value, circuit.float)
            }
            (Some(_), ..) if self.lowering.is_precise() => {
                let (parts, exponent) = self.lowering.parts(node, user).expect("it is a constant");
                let parts = parts.into_iter().map(|part| literal(part, circuit.float));
                let exponent = Literal::i32_unsuffixed(exponent);
                Term::atom(quote!(S::new(N::new([#(#parts),*]), #exponent)))
            }
            (Some((constant, exponent)), ..) => {
                let [value, low, high] = [constant.value, constant.low, constant.high]
                    .map(|x| literal(x, circuit.float));
                let ty = self.lowering.number_type();
                let units = Literal::i32_unsuffixed(exponent);
                let shift = (exponent != 0).then(|| quote!(.shifted(#units)));
                Term::atom(if constant.is_exact() {
                    quote!(#ty::exact(#value) #shift)
                } else {
                    quote!(#ty::near(#value, #low, #high) #shift)
                })
            }
            _ if self.lowering.is_known(node) => self.terms[&node].clone(),
            (
                _,
                Op::Param(index),
                Numbers::Generic(params) | Numbers::Wide(params) | Numbers::Bounded(params),
            ) => self.lowering.input(&Term::atom(&params[index as usize])),
            (_, Op::Param(index), Numbers::Plain | Numbers::Lanes) => {
                let field = &fields[index as usize];
                Term::atom(quote!(p.#field))
            }
            _ => self.terms[&node].clone(),
        }
    }

    /// The operation of `node` on plain floats. For a boundary select, `branch` holds the
    /// statements that only its face needs.
    fn plain(&self, node: Node, branch: &TokenStream) -> Term {
        let term = |operand| self.operand(operand, Some(node));
        match self.lowering.circuit.op(node) {
            _ if self.lowering.is_called(node) => delicate::call(self.lowering, node),
            Op::Unary(Unary::Not, x) => term(x).not(),
            Op::Unary(op, x) => {
                let function = format_ident!("{}", format!("{op:?}").to_lowercase());
                let x = term(x).number();
                Term::call(quote!(runtime::elementary::#function(#x)), &[&x])
            }
            // A guard tests that a number is not NaN by `x <= x`.
            Op::Binary(Binary::LessOrEqual, a, b) if a == b => {
                term(a).is_nan(self.lowering.circuit.float).not()
            }
            Op::Binary(op, a, b) => term(a).binary(op, &term(b)),
            Op::Select(test, a, b) | Op::BoundarySelect(test, a, b) => {
                term(test).select(branch, &term(a), &term(b))
            }
            Op::ToMass(x) => term(x).binary(Binary::Max, &term(Node::ZERO)),
            Op::ToNumber { mass, .. } => term(mass).binary(Binary::Min, &term(Node::ONE)),
            _ => term(node),
        }
    }

    /// The operation of `node` as a call of a method of `Numeric`.
    pub fn generic(&self, node: Node) -> Term {
        let circuit = self.lowering.circuit;
        let call = |name: syn::Ident, operands: &[Node], more: &[TokenStream]| {
            let terms: Vec<Term> =
                operands.iter().map(|&operand| self.operand(operand, Some(node))).collect();
            let receiver = &terms[0];
            let rest = terms[1..].iter().map(|term| quote!(#term)).chain(more.iter().cloned());
            Term::call(quote!(#receiver.#name(#(#rest),*)), &terms.iter().collect::<Vec<_>>())
        };
        let f32_literal = |margin: f32| literal(margin.into(), pmc_base::scalar::Float::F32);
        match circuit.op(node) {
            _ if self.lowering.is_called(node) => delicate::call(self.lowering, node),
            Op::Unary(Unary::Not, x) => call(format_ident!("not"), &[x], &[]),
            Op::Unary(op, x) => {
                let function = format_ident!("{}", format!("{op:?}").to_uppercase());
                call(format_ident!("apply"), &[x], &[quote!(runtime::elementary::#function)])
            }
            Op::Binary(op, a, b) => call(method(op), &[a, b], &[]),
            Op::Select(test, a, b) | Op::BoundarySelect(test, a, b) => {
                call(format_ident!("select"), &[test, a, b], &[])
            }
            Op::ToMass(x) => {
                call(format_ident!("to_mass"), &[x], &[f32_literal(circuit.slack(x).get())])
            }
            Op::ToNumber { mass, margin, is_probability, .. } => {
                let limit =
                    literal(if is_probability { 1.0 } else { f64::INFINITY }, circuit.float);
                call(format_ident!("to_number"), &[mass], &[f32_literal(margin.get()), limit])
            }
            _ => self.term(node),
        }
    }

    /// Statements that store the weights of a kernel call and then run the kernel.
    fn call(&self, node: Node, index: u32) -> TokenStream {
        let call = self.lowering.circuit.call_at(index);
        let stores = weights::store(self.lowering, self, node, call);
        let run = self.lowering.kernels.run(call, self.lowering.is_scaled());
        quote!(#stores #run)
    }
}
