//! Tests of the enclosures alone. A search would hide a wrong enclosure wherever floats find the
//! witness first.

use pmc_base::diagnostic::Source;
use pmc_base::request::{Options, Request, Role};
use pmc_base::scalar::Scalar;
use pmc_runtime::number::interval::Interval;

use super::search::with_search;
use super::work::Work;
use super::*;

/// A model with cycles, a row of three, and traps where a parameter is 0 or 1.
const CHAIN: &str = "
    const double x; const double y; const double z; const double u; const double v;
    module m s : [0..6];
      [] s=0 -> x : (s'=1) + y : (s'=2) + 1-x-y : true;
      [] s=1 -> z : (s'=3) + 1-z : (s'=0);
      [] s=2 -> x*z : (s'=5) + 1-x*z : (s'=4);
      [] s=3 -> u : (s'=6) + (1-u)/2 : (s'=1) + (1-u)/2 : (s'=2);
      [] s=4 -> v : (s'=0) + 1-v : (s'=3);
      [] s>4 -> true;
    endmodule";

fn solved(model: &str, query: &str, ranges: &str) -> Plan {
    let source = |text: &str| Source { name: "test".into(), text: text.into(), is_file: false };
    let mut request = Request::new(source(model), Options::default());
    request.add(Role::Properties, source(query));
    request.add(Role::Ranges, source(ranges));
    pmc_core::plan(&request, &Progress::default()).unwrap()
}

#[test]
fn each_valid_point_is_in_the_form_of_a_case() {
    let mut state = 1_u64;
    let mut below = |count: u64| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        ((state >> 33) % count) as f64
    };
    for (kind, query) in [
        ("dtmc", "P=? [ F s=5 ]"),
        ("dtmc", "P=? [ s=0 U s=1 ]"),
        ("dtmc", "T=? [ F s>4 ]"),
        ("dtmc", "P=? [ F<=40 s=6 ]"),
        ("dtmc", "P=? [ P<0.4 [ X s=3 ] U s=5 ]"),
        ("ctmc", "P=? [ F<=3 s=6 ]"),
        ("ctmc", "S=? [ s=5 ]"),
    ] {
        let plan = solved(&format!("{kind} {CHAIN}"), query, "x=0..1,y=0..1,z=0..1,u=0..1,v=0..1");
        let value = plan.properties[0].enclosed.value.unwrap();
        let progress = Progress::default();
        let work = Work::new(u64::MAX, &progress);
        let mut narrow = 0;
        let searched = with_search(&plan, (&[], value), Span::START, &work, |search| {
            for _ in 0..40 {
                let width = 0.5_f64.powi(1 + below(6) as i32);
                let side = |_| {
                    let low = (below(6) / 4.0 - 0.25).clamp(0.0, 1.0 - width);
                    Interval { low, high: low + width }
                };
                let cell: Vec<Interval> = (0..5).map(side).collect();
                let cases = search.open_cases(&cell, false, |_| false);
                for _ in 0..6 {
                    let places: Vec<f64> = cell.iter().map(|_| below(3) - 1.0).collect();
                    let at = |(side, place): (&Interval, &f64)| {
                        Scalar::from_float(side.middle() + place * width / 2.0)
                    };
                    let point: Vec<Scalar> = cell.iter().zip(&places).map(at).collect();
                    if search.points.is_valid(&point) != Some(true) {
                        continue;
                    }
                    let want = exact::evaluate(&plan.circuit, &[value], &point)[0].interval();
                    let enclosures = cases.iter().map(|case| {
                        let terms = case.value.slopes.iter().zip(&places);
                        let terms = terms.map(|(slope, &place)| slope.mul(Interval::exact(place)));
                        if case.value.slopes.iter().all(|slope| slope.size().is_finite()) {
                            terms.fold(case.value.centre, Interval::add).within(case.value.range)
                        } else {
                            case.value.range
                        }
                    });
                    let enclosures: Vec<Interval> = enclosures
                        .filter(|range| range.low <= want.high && want.low <= range.high)
                        .collect();
                    assert!(
                        !enclosures.is_empty(),
                        "{query} is {want:?} at {places:?} of {cell:?}"
                    );
                    narrow += usize::from(
                        enclosures.iter().any(|range| range.high - range.low <= 0.1 * want.high),
                    );
                }
            }
            Ok(())
        });
        assert!(searched.is_ok() && narrow > 20, "{query}: {narrow}");
    }
}
