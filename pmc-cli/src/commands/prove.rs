//! `pmc prove`.

use pmc_codegen::Error;
use pmc_codegen::internal::{Names, write};
use pmc_core::diagnostic::Diagnostic;
use pmc_core::plan::{Answer, Plan};
use pmc_prove::{self as prove, Effort, Proof};
use serde_json::{Value, json};

use super::search::{by_name, watched};
use super::{Output, title};
use crate::args::Prove;
use crate::pictures::{self, Regions};
use crate::terminal;

pub fn run(Prove { search, svg }: Prove) -> Result<Output, Error> {
    let wants_json = search.json;
    let (job, is_verbose) = search.job();
    if let Some(file) = &svg {
        job.refuse_to_overwrite(file)?;
    }
    let solved = super::solve(&job, is_verbose)?;
    let plan = &solved.plan;
    let run = (&job, &solved);
    let requirements = prove::requirements(plan).map_err(|diagnostic| solved.error(&diagnostic))?;
    let axes = plan.param_specs.iter().filter(|spec| spec.value.is_none());
    let axes = axes.filter(|spec| spec.range.is_some_and(|[low, high]| low < high)).count();
    if svg.is_some() && !(1..=2).contains(&axes) {
        return Err(Error::plain(
            format!("a picture shows one or two ranges, not {axes}"),
            "give one or two parameters a `--range`, and the others a value with `--at`",
        ));
    }
    let mut proofs = Vec::new();
    for answer in requirements {
        let proof =
            watched(run, ("proving", is_verbose), |effort| prove::prove(plan, answer, effort))?;
        if let Proof::Unknown(rest) = &proof {
            let warning = Diagnostic::new(answer.span, "this is neither proved nor refuted");
            terminal::tell(&solved.warning(&warning.help(prove::advice(rest.is_spent))));
        }
        proofs.push((answer, proof));
    }
    if let Some(file) = svg {
        let panel = |(answer, proof): &(&Answer, Proof)| {
            let map = |effort: &Effort| prove::map(plan, answer, *proof == Proof::Holds, effort);
            let witness = if let Proof::Violated { witness, .. } = proof {
                witness.clone()
            } else {
                Vec::new()
            };
            Ok(Regions {
                title: title(answer),
                map: watched(run, ("drawing", is_verbose), map)?,
                witness,
            })
        };
        let panels: Vec<Regions> = proofs.iter().map(panel).collect::<Result<_, Error>>()?;
        write(&file, &pictures::regions(&plan.params, &panels)?)?;
    }

    let text = if wants_json {
        let names = Names::new(plan).properties;
        let names =
            plan.properties.iter().zip(&names).filter(|(answer, _)| answer.is_requirement());
        let results: Vec<Value> =
            names.zip(&proofs).map(|((_, name), (_, proof))| json(plan, name, proof)).collect();
        format!("{}\n", json!({ "results": results }))
    } else {
        proofs
            .iter()
            .map(|(answer, proof)| format!("{}: {}\n", title(answer), proof.describe(plan)))
            .collect()
    };
    Ok(Output {
        text,
        is_violated: proofs.iter().any(|(_, proof)| matches!(proof, Proof::Violated { .. })),
        is_unknown: proofs.iter().any(|(_, proof)| matches!(proof, Proof::Unknown(_))),
    })
}

fn json(plan: &Plan, name: &str, proof: &Proof) -> Value {
    match proof {
        Proof::Holds => json!({ "name": name, "verdict": "holds" }),
        Proof::Violated { witness, .. } => {
            json!({ "name": name, "verdict": "violated", "witness": by_name(plan, witness) })
        }
        Proof::Unknown(rest) => {
            json!({ "name": name, "verdict": "unknown", "share": rest.share, "within": by_name(plan, &rest.within) })
        }
    }
}
