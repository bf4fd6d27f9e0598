//! The weights that a mass is built from, as the variables of its closed form.
//!
//! Each weight is an *atom*. A weight such as `1-x-y` is an atom too, but not an independent
//! variable: it is the *rest* of a simplex with `x` and `y`.

use rustc_hash::FxHashMap;

use super::Leaf;
use crate::{Binary, Circuit, Handle, Mass, Node, Number, Op};

/// Atoms that add up to 1, such as `x`, `y` and `1-x-y`.
pub struct Simplex {
    /// The atoms that are independent variables.
    pub members: Vec<usize>,
    /// The atom that is 1 minus the members.
    pub rest: usize,
}

/// The atoms of one mass.
pub struct Indeterminates {
    /// The mass of each atom: first the independent variables, then the rest of each simplex.
    pub masses: Vec<Mass>,
    /// The number of independent variables.
    pub variables: usize,
    pub simplices: Vec<Simplex>,
}

impl Indeterminates {
    /// Finds the atoms of `mass`. No variable is put into more than one simplex.
    pub fn of(circuit: &mut Circuit, mass: Mass) -> Self {
        let is_weight = |node: Node| matches!(circuit.op(node), Op::ToMass(_));
        let mut weights = circuit.cone_until(&[mass], is_weight);
        weights.retain(|&node| is_weight(node));
        weights.sort_unstable();
        let mut masses = Vec::new();
        let mut rests = Vec::<(Mass, Vec<Mass>)>::new();
        for weight in weights {
            let weight: Mass = circuit.typed(weight);
            let taken = |member: &Mass| rests.iter().any(|(_, members)| members.contains(member));
            let members = complemented(circuit, weight).map(|params| {
                params.into_iter().map(|param| circuit.mass(param)).collect::<Vec<_>>()
            });
            match members.filter(|members| !members.iter().any(taken)) {
                Some(members) => {
                    masses.extend(&members);
                    rests.push((weight, members));
                }
                None => masses.push(weight),
            }
        }
        masses.sort_unstable();
        masses.dedup();
        let variables = masses.len();
        let mut simplices = Vec::new();
        for (rest, members) in rests {
            let members: Vec<_> =
                (0..variables).filter(|&variable| members.contains(&masses[variable])).collect();
            simplices.push(Simplex { members, rest: masses.len() });
            masses.push(rest);
        }
        Self { masses, variables, simplices }
    }

    /// Each atom's node, with what it is in terms of the independent variables.
    pub fn leaves(&self) -> FxHashMap<Node, Leaf> {
        let variables = (0..self.variables)
            .map(|variable| (self.masses[variable].node(), Leaf::Variable(variable)));
        let rests = self
            .simplices
            .iter()
            .map(|simplex| (self.masses[simplex.rest].node(), Leaf::Rest(simplex.members.clone())));
        variables.chain(rests).collect()
    }

    pub fn simplex_of(&self, atom: usize) -> Option<&Simplex> {
        self.simplices.iter().find(|simplex| simplex.atoms().any(|member| member == atom))
    }
}

impl Simplex {
    pub fn atoms(&self) -> impl Iterator<Item = usize> + Clone {
        self.members.iter().copied().chain([self.rest])
    }
}

/// The parameters of a weight that is 1 minus a sum of distinct parameters, none of them negative.
/// Returns `None` for any other weight.
fn complemented(circuit: &Circuit, weight: Mass) -> Option<Vec<Number>> {
    let Op::ToMass(mut rest) = circuit.op(weight) else { return None };
    let mut subtracted = Vec::new();
    let mut params = Vec::new();
    while let Op::Binary(Binary::Sub, left, right) = circuit.op(rest) {
        subtracted.push(right);
        rest = left;
    }
    while let Some(term) = subtracted.pop() {
        match circuit.op(term) {
            Op::Binary(Binary::Add, a, b) => subtracted.extend([a, b]),
            Op::Param(_) if circuit.is_not_negative(term) && !params.contains(&term) => {
                params.push(term)
            }
            _ => return None,
        }
    }
    (rest == Node::ONE)
        .then(|| params.into_iter().map(|param| circuit.typed(param)).collect::<Vec<_>>())
}
