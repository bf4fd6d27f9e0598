//! `pmc compile`.

use pmc_codegen::Error;
use pmc_codegen::internal::{Usage, printable, refuse_foreign, with_header, write, write_crate};
use pmc_core::plan::{Answer, Setting};
use pmc_core::request::Role;
use serde_json::{Value, json};

use crate::{args, terminal};

pub fn run(args: args::Compile) -> Result<String, Error> {
    let is_verbose = args.inputs.verbose;
    let mut job = args.inputs.job();
    job.options.float = args.float.into();
    job.options.polynomials = args.polynomial.into();
    job.extras = args.with;
    job.options.limits.code = args.max_code;
    job.options.limits.settings = args.max_settings;
    job.inputs.extend(args::option_inputs(Role::Settings, "--setting", args.setting));
    let mut solved = super::solve(&job, is_verbose)?;
    let bar = terminal::progress_bar("generating", 1);
    let code = with_header(&mut solved)?;
    bar.suspend(|| solved.code_warnings().iter().for_each(terminal::tell));
    if let Some(file) = &args.output {
        job.refuse_to_overwrite(file)?;
        refuse_foreign(file, "choose another name, or delete the file first")?;
        write(file, &code.pretty()?)?;
    }
    if let Some(folder) = &args.package {
        write_crate(&code, folder, args.c)?;
    }
    let size = solved.largest().size;
    let answers = &solved.largest().properties;
    let settings = &solved.family.settings;
    let is_cut = solved.plans().any(|plan| plan.truncated.is_some());
    let text = if args.json {
        let property = |(usage, answer): (&Usage, &Answer)| {
            json!({
                "name": usage.name,
                "module": usage.module,
                "ops": usage.cost.operations,
                "ops_per_step": usage.cost.each_step.map_or(0, |(each, _)| each),
                "lumped_states": answer.lumped_states,
            })
        };
        let properties: Vec<Value> = code.properties.iter().zip(answers).map(property).collect();
        let mut summary = json!({ "params": code.params, "properties": properties, "truncated": is_cut, "states": size.states, "transitions": size.transitions });
        if !settings.is_empty() {
            summary["settings"] = settings.iter().map(|setting| setting.name.clone()).collect();
        }
        format!("{summary}\n")
    } else {
        let params =
            if code.params.is_empty() { "none".to_owned() } else { code.params.join(", ") };
        let cut = if is_cut { " (cut off)" } else { "" };
        let lines = code.properties.iter().zip(answers).map(|(usage, answer)| {
            format!(
                "{}: {} (states after lumping: {}, cost: {})\n",
                usage.module,
                printable(&usage.text),
                answer.lumped_states,
                usage.cost
            )
        });
        let listed = settings.iter().map(Setting::describe).collect::<Vec<_>>().join(", ");
        let settings = (!settings.is_empty()).then(|| {
            format!("settings: {listed} (plans: {}; the largest follows)\n", solved.family.cases())
        });
        settings.unwrap_or_default()
            + &format!(
                "states: {}{cut}, transitions: {}, parameters: {params}\n{}",
                size.states,
                size.transitions,
                lines.collect::<String>()
            )
    };
    Ok(text)
}
