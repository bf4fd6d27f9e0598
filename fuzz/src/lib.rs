//! What the targets share.

use pmc_core::Limits;
use pmc_core::diagnostic::{Result, Source};
use pmc_core::input::json_path;
use pmc_core::progress::Progress;
use pmc_core::request::{Options, Request, Role};
use pmc_core::{plan, validate};

/// Parses and checks the texts.
pub fn check(model: &str, others: &[(Role, &str)]) {
    let request = request(model, others, Limits::DEFAULT);
    assert_well_reported(validate(&request), &request);
}

/// Builds the first states of a model.
pub fn explore(model: &str) {
    let limits = Limits { states: 50, ..Limits::DEFAULT };
    let request = request(model, &[(Role::Properties, r#"E [ F "deadlock" ]"#)], limits);
    assert_well_reported(plan(&request, &Progress::default()), &request);
}

fn request(model: &str, others: &[(Role, &str)], limits: Limits) -> Request {
    let source = |text: &str| Source { name: "fuzz".into(), text: text.into(), is_file: true };
    let mut request = Request::new(source(model), Options { limits, ..Options::default() });
    others.iter().for_each(|&(role, text)| request.add(role, source(text)));
    request
}

/// Each error must mark a piece of one of the texts.
fn assert_well_reported<T>(result: Result<T>, request: &Request) {
    let Err(first) = result else { return };
    for error in first.others.iter().chain([&*first]) {
        let (span, sources) = (error.span, request.sources());
        assert!(sources[span.source].text.get(span.start..span.end).is_some(), "{error:?}");
        assert!(!error.message.starts_with("internal error"), "{error:?}");
        assert!(json_path(span, sources).is_none() || span.source == 0);
    }
}
