//! Small circuits, and the statements that they become.

use pmc_base::scalar::Float;
use pmc_circuit::{Handle, Number};
use quote::format_ident;

use super::slots::Slots;
use super::*;

/// The statements and the result on plain floats, without spaces.
fn lowered(build: impl FnOnce(&mut Circuit, [Number; 3]) -> Number) -> String {
    let mut circuit = Circuit::new(Float::F64, 3, 64, pmc_base::scalar::Field::FIRST);
    let params = [0, 1, 2].map(|index| circuit.param(index));
    let root = build(&mut circuit, params);
    let lowering = Lowering {
        circuit: &circuit,
        fields: &["a", "b", "c"].map(|name| format_ident!("{name}")),
        kernels: &Kernels::default(),
        numbers: Numbers::Plain,
        exponents: Exponents::Never,
        care: super::Care::Roots,
        known: &[],
    };
    let Body { statements, results, .. } = lowering.body(&[root.node()]);
    let result = results[0].number();
    quote!(#statements #result).to_string().replace(' ', "")
}

#[test]
fn the_order_of_operations_survives() {
    let nested = lowered(|circuit, [a, b, c]| {
        let inner = circuit.sub(b, c);
        circuit.sub(a, inner)
    });
    assert_eq!(nested, "p.a-(p.b-p.c)");
}

#[test]
fn a_shared_value_is_computed_once() {
    let square = lowered(|circuit, [a, b, _]| {
        let sum = circuit.add(a, b);
        circuit.mul(sum, sum)
    });
    assert_eq!(square, "lett1=p.a+p.b;t1*t1");
}

#[test]
fn only_a_weight_that_can_cancel_has_a_function() {
    let through_mass = |circuit: &mut Circuit, weight| {
        let mass = circuit.mass(weight);
        circuit.number(mass, false)
    };
    assert_eq!(lowered(|circuit, [a, ..]| through_mass(circuit, a)), "p.a");
    let difference = lowered(|circuit, [a, b, _]| {
        let weight = circuit.sub(a, b);
        through_mass(circuit, weight)
    });
    assert_eq!(difference, "delicate_weights::weight_0(p)");
}

#[test]
fn a_slot_is_reused_only_after_the_last_use_of_its_value() {
    let mut circuit = Circuit::new(Float::F64, 4, 64, pmc_base::scalar::Field::FIRST);
    let [a, b, c, result] = [0, 1, 2, 3].map(|index| circuit.param(index).node());
    let mut slots = Slots::new(10, [result].into_iter(), [None, None, Some(a)].into_iter());
    let first = slots.assign(a);
    slots.release([a], 1);
    assert_ne!(slots.assign(b), first);
    slots.release([a], 2);
    assert_eq!((slots.assign(c), slots.assign(result), slots.count()), (first, 10, 13));
}
