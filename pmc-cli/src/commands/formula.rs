//! `pmc formula`.

use pmc_codegen::Error;
use pmc_core::Formula;
use pmc_core::plan::{Answer, Plan};

use super::title;
use crate::args;

pub fn run(args: args::Formula) -> Result<String, Error> {
    let is_verbose = args.inputs.verbose;
    let mut job = args.inputs.job();
    job.options.long_formulas = !args.circuit;
    let plan = super::solve(&job, is_verbose)?.plan;
    let section = |answer: &Answer| {
        let lines = if args.circuit {
            plan.circuit.listing(answer.enclosed.nodes()[0], &plan.params)
        } else {
            describe(&plan, answer)
        };
        format!("{}\n  {}\n", title(answer), lines.join("\n  "))
    };
    Ok(plan.properties.iter().map(section).collect())
}

/// The lines that give a property's closed form, or say why there is none.
pub fn describe(plan: &Plan, answer: &Answer) -> Vec<String> {
    let root = answer.enclosed.nodes()[0];
    let offer = |reason: &str| {
        let cost = plan.circuit.cost_without_tests(&[root]);
        vec![format!("{reason}; `pmc formula --circuit` prints the circuit, which takes {cost}")]
    };
    match &answer.formula {
        Some(Formula::Closed { text, interior_only }) => {
            let caveat =
                "(where no probability or rate is 0; the generated code is right there too)";
            [Some(text.clone()), interior_only.then(|| caveat.to_owned())]
                .into_iter()
                .flatten()
                .collect()
        }
        Some(Formula::TooLarge) => offer("the closed form is too large to derive"),
        Some(Formula::NotRational) => offer(
            "this is not one rational function: it has a loop, a comparison or an irrational step",
        ),
        None if plan.circuit.is_constant(root) => {
            vec![(root == pmc_core::circuit::Node::ONE).to_string()]
        }
        None => offer("this is a truth value that depends on the parameters"),
    }
}
