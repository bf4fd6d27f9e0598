//! Output, messages and progress. Colours and progress reach only a terminal.

use std::io::{ErrorKind, Write};
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use pmc_codegen::Error;
use pmc_codegen::internal::Message;
use pmc_core::progress::{Progress, Stage};

const SPINNER: &str = "{spinner} {msg} ({elapsed})";
const BAR: &str = "{spinner} {msg} [{bar:30}] {pos}/{len} ({elapsed})";

/// Writes to stdout. A closed pipe, as with `| head`, is not an error.
pub fn print(text: &str) -> Result<(), Error> {
    let mut stdout = anstream::stdout().lock();
    match stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Error::plain(format!("cannot write the output: {error}"), "check the free space"))
        }
        _ => Ok(()),
    }
}

/// Writes a message to stderr. If that fails, there is nowhere left to say so.
pub fn tell(message: &Message) {
    let _ = writeln!(anstream::stderr(), "{}\n", message.render(true));
}

/// An indicator that shows until it is dropped: a bar if there are several steps, and otherwise a
/// spinner.
pub fn progress_bar(task: &'static str, steps: usize) -> ProgressBar {
    let bar = ProgressBar::new(0).with_finish(ProgressFinish::AndClear);
    describe(&bar, task.into(), steps);
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(120));
    }
    bar
}

/// A callback that shows the engine's stages on `bar` for as long as the bar exists. If
/// `is_verbose`, it also logs them.
pub fn follow(bar: &ProgressBar, is_verbose: bool) -> Progress {
    let bar = bar.downgrade();
    let start = Instant::now();
    Progress::new(move |stage| {
        let Some(bar) = bar.upgrade() else { return ControlFlow::Continue(()) };
        if let Some(line) = is_verbose.then(|| line(stage)).flatten() {
            bar.suspend(|| log(start.elapsed(), &line));
        }
        match stage {
            _ if bar.is_hidden() => {}
            Stage::Searching { .. } => describe(&bar, "exploring".into(), 1),
            Stage::Exploring { states } => describe(&bar, format!("exploring: {states} states"), 1),
            Stage::Solving { done, properties } => {
                describe(&bar, "solving".into(), properties);
                bar.set_position(done as u64);
            }
            Stage::Chosen { selection, states, .. } => {
                bar.set_message(format!("solving: {} on {states} states", selection.method))
            }
            Stage::Reducing { states, .. } => {
                bar.set_message(format!("solving: reducing {states} states"))
            }
            Stage::GivenUp { .. } => {}
            Stage::Stepping { share } => {
                bar.set_message(format!("solving: {:.0}% of the time bound", 100.0 * share))
            }
            Stage::Bounding { boxes, share } => {
                bar.set_message(format!("{boxes} boxes, {:.0}% of the budget", 100.0 * share))
            }
            Stage::Fitting { share } => {
                bar.set_message(format!("solving: {:.0}% of the cells", 100.0 * share))
            }
        }
        ControlFlow::Continue(())
    })
}

/// Writes a line of `--verbose`, with the elapsed time.
pub fn log(elapsed: Duration, text: &str) {
    let _ = writeln!(anstream::stderr(), "{:8.3} s  {text}", elapsed.as_secs_f64());
}

/// The line of `--verbose` for a stage, or `None` for a stage that only reports progress.
fn line(stage: Stage) -> Option<String> {
    Some(match stage {
        Stage::Searching { is_whole: true, limit } => {
            format!("exploring the whole model, up to {limit} states")
        }
        Stage::Searching { limit, .. } => {
            format!("exploring where the probability goes, up to {limit} states")
        }
        Stage::Solving { done, properties } => format!("property {} of {properties}", done + 1),
        Stage::Reducing { states, edges } => {
            format!("  graph analysis and lumping: {states} states, {edges} edges")
        }
        Stage::GivenUp { method, reason } => format!("  not {method}: {reason}"),
        Stage::Chosen { selection, states, entries, predicted } => {
            let costs: Vec<String> = predicted
                .iter()
                .map(|(method, seconds)| format!("{method} {seconds:.1e} s"))
                .collect();
            let reason = if costs.is_empty() {
                String::new()
            } else {
                format!(" (predicted: {})", costs.join(", "))
            };
            format!("  {selection}: {states} states, {entries} entries{reason}")
        }
        Stage::Exploring { .. }
        | Stage::Bounding { .. }
        | Stage::Stepping { .. }
        | Stage::Fitting { .. } => return None,
    })
}

fn describe(bar: &ProgressBar, task: String, steps: usize) {
    if let Ok(style) = ProgressStyle::with_template(if steps > 1 { BAR } else { SPINNER }) {
        bar.set_style(style.progress_chars("=> "));
    }
    bar.set_length(steps as u64);
    bar.set_message(task);
}
