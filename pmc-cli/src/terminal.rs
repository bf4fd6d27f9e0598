//! Output, messages and progress. Colours and progress reach only a terminal.

use std::io::{ErrorKind, Write};
use std::ops::ControlFlow;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use pmc_codegen::Error;
use pmc_codegen::internal::Message;
use pmc_core::progress::{Progress, Stage};

const SPINNER: &str = "{spinner} {msg} ({elapsed})";
const BAR: &str = "{spinner} {msg} [{bar:30}] {pos}/{len} ({elapsed})";

/// A reader that has seen enough is no error.
pub fn print(text: &str) -> Result<(), Error> {
    let mut stdout = anstream::stdout().lock();
    match stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Error::plain(format!("cannot write the output: {error}"), "check the free space"))
        }
        _ => Ok(()),
    }
}

/// If stderr fails, there is nowhere left to say so.
pub fn tell(message: &Message) {
    let _ = writeln!(anstream::stderr(), "{}\n", message.render(true));
}

/// It shows until it is dropped, with a bar if there are several steps.
pub fn progress_bar(task: &'static str, steps: usize) -> ProgressBar {
    let bar = ProgressBar::new(0).with_finish(ProgressFinish::AndClear);
    describe(&bar, task.into(), steps);
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(120));
    }
    bar
}

/// Shows the stages of a plan on `bar`, while that lasts.
pub fn follow(bar: &ProgressBar) -> Progress {
    let bar = bar.downgrade();
    Progress::new(move |stage| {
        match (bar.upgrade().filter(|bar| !bar.is_hidden()), stage) {
            (None, _) => {}
            (Some(bar), Stage::Exploring { states }) => {
                describe(&bar, format!("exploring: {states} states"), 1)
            }
            (Some(bar), Stage::Solving { done, properties }) => {
                describe(&bar, "solving".into(), properties);
                bar.set_position(done as u64);
            }
        }
        ControlFlow::Continue(())
    })
}

fn describe(bar: &ProgressBar, task: String, steps: usize) {
    if let Ok(style) = ProgressStyle::with_template(if steps > 1 { BAR } else { SPINNER }) {
        bar.set_style(style.progress_chars("=> "));
    }
    bar.set_length(steps as u64);
    bar.set_message(task);
}
