//! Chooses between the circuit of a result and its closed forms.
//!
//! A closed form is a candidate only if it subtracts nothing, stays within the range of the float,
//! and is right on the faces where a weight is 0. If it may be wrong on those faces, they get
//! forms of their own.

use super::form::PositiveForm;
use super::horner::Scheme;
use super::indeterminates::Indeterminates;
use super::{interior, program};
use crate::algebra::Fuel;
use crate::{Binary, Circuit, Handle, Mass, Node, Number, Op, Sort, Truth};

const MAX_VARIABLES: usize = 12;
const MAX_VARIABLES_WITH_FACES: usize = 3;
const MAX_OPERATIONS: u64 = 100_000;
const MAX_TERMS: u64 = 4_000;

/// Converts a solver's mass to a number, by a closed form if that costs no more. The relative error
/// of `mass` is at most `error` where `in_range` holds.
pub fn cheapest(
    circuit: &mut Circuit,
    mass: Mass,
    error: f64,
    is_probability: bool,
    in_range: Truth,
) -> Number {
    let operations = circuit.operations(&[mass]);
    let mut fuel = Fuel((20_000 + 400 * operations.min(MAX_OPERATIONS)).min(6_000_000));
    Chooser { circuit, error, is_probability }
        .choose(Solved { mass, in_range, is_used: Truth::TRUE }, &mut fuel)
}

struct Chooser<'a> {
    circuit: &'a mut Circuit,
    error: f64,
    is_probability: bool,
}

/// A circuit from a solver, or what is left of it on a face.
#[derive(Clone, Copy)]
struct Solved {
    mass: Mass,
    in_range: Truth,
    /// Whether the point is on the face that this mass is for. Elsewhere its range does not matter.
    is_used: Truth,
}

impl Chooser<'_> {
    fn choose(&mut self, solved: Solved, fuel: &mut Fuel) -> Number {
        let plain = self.number(solved, self.error);
        let closed = self.closed(solved, fuel);
        closed.filter(|&closed| self.cost(closed) <= self.cost(plain)).unwrap_or(plain)
    }

    fn number(&mut self, Solved { mass, in_range, is_used }: Solved, error: f64) -> Number {
        let is_unused = self.circuit.not(is_used);
        let in_range = self.circuit.or(is_unused, in_range);
        self.circuit.number_in_range(mass, error, self.is_probability, in_range)
    }

    fn cost(&self, number: Number) -> u64 {
        self.circuit.cost(&self.circuit.with_range_tests(&[number]))
    }

    /// The number of the best closed form, or `None` if there is no candidate.
    fn closed(&mut self, solved: Solved, fuel: &mut Fuel) -> Option<Number> {
        let mass = solved.mass;
        let operations = Some(self.circuit.operations(&[mass]))
            .filter(|count| (1..=MAX_OPERATIONS).contains(count))?;
        let cone =
            self.circuit.cone_until(&[mass], |node| matches!(self.circuit.op(node), Op::ToMass(_)));
        // Only tests of masses for 0 are constant inside the region; inner formulas are not.
        let is_arithmetic = |&node: &Node| match self.circuit.op(node) {
            Op::Binary(Binary::Less | Binary::LessOrEqual, ..) | Op::Call(_) => false,
            Op::Binary(Binary::Equal, ..) => self.circuit.tested_mass(node).is_some(),
            _ => true,
        };
        if !cone.iter().all(is_arithmetic) {
            return None;
        }
        let is_guarded = cone.iter().any(|&node| self.circuit.sort(node) == Sort::Truth);
        let atoms = Indeterminates::of(self.circuit, mass);
        let can_split_faces = atoms.variables <= MAX_VARIABLES_WITH_FACES
            && atoms.simplices.iter().all(|simplex| simplex.members.len() == 1);
        if atoms.variables > MAX_VARIABLES || (is_guarded && !can_split_faces) {
            return None;
        }
        let inside = if is_guarded { interior(self.circuit, mass) } else { mass };
        let program = program(self.circuit, inside, atoms.variables, &atoms.leaves())?;
        let fraction = program.closed_form((8 + 2 * operations).min(MAX_TERMS) as usize, fuel)?;
        let form = PositiveForm::factored(&fraction, &atoms, fuel)
            .or_else(|| PositiveForm::expanded(&fraction, &atoms, fuel))?;
        let candidates = [Scheme::Horner, Scheme::Balanced]
            .map(|scheme| form.build(self.circuit, &atoms, scheme));
        let best = candidates
            .into_iter()
            .flatten()
            .min_by_key(|candidate| self.circuit.cost(&[candidate.mass]))?;

        if !is_guarded && form.never_divides_by_zero(self.circuit, &atoms) {
            let in_range = form.in_range(self.circuit, &atoms, best, false);
            return Some(
                self.number(Solved { mass: best.mass, in_range, ..solved }, f64::INFINITY),
            );
        }
        if !can_split_faces || self.circuit.cost(&[best.mass]) >= self.circuit.cost(&[mass]) {
            return None;
        }
        let on_faces: Vec<Truth> =
            atoms.masses.iter().map(|&weight| self.circuit.is_zero(weight)).collect();
        let on_any = self.circuit.any(&on_faces);
        let inside = Solved {
            mass: best.mass,
            in_range: form.in_range(self.circuit, &atoms, best, true),
            is_used: self.circuit.select_truth(on_any, Truth::FALSE, solved.is_used),
        };
        let inside = self.number(inside, f64::INFINITY);
        Some(self.with_faces(solved, inside, &atoms, fuel))
    }

    /// Selects between `inside` and, for each atom that can be 0, the solver's circuit restricted
    /// to that face.
    fn with_faces(
        &mut self,
        solved: Solved,
        inside: Number,
        atoms: &Indeterminates,
        fuel: &mut Fuel,
    ) -> Number {
        let mut number = inside;
        for (atom, &weight) in atoms.masses.iter().enumerate() {
            let is_zero = self.circuit.is_zero(weight);
            if is_zero != Truth::FALSE {
                let partner = atoms
                    .simplex_of(atom)
                    .and_then(|simplex| simplex.atoms().find(|&other| other != atom));
                let weight = self.circuit.op(weight);
                let partner = partner.map(|partner| self.circuit.op(atoms.masses[partner]));
                let restricted = self.circuit.rebuild(
                    &[solved.mass.node(), solved.in_range.node()],
                    &mut |_, op| match op {
                        _ if op == weight => Some(Node::ZERO),
                        _ => (Some(op) == partner).then_some(Node::ONE),
                    },
                );
                let is_used = self.circuit.and(solved.is_used, is_zero);
                let mass = self.circuit.typed(restricted[0]);
                let in_range = self.circuit.typed(restricted[1]);
                let on_face = self.choose(Solved { mass, in_range, is_used }, fuel);
                number = self.circuit.boundary_select(is_zero, on_face, number);
            }
        }
        number
    }
}
