//! LTL, conditions and bounds on a reward, against closed forms.

use pmc_codegen::Extra;

use crate::harness::{assert_on, generate};

/// A try costs 1 and succeeds with probability `p`. In an `mdp`, a boost costs 3 and always does.
fn tries(kind: &str) -> String {
    let (boost, cost) = match kind {
        "mdp" => ("[boost] !done -> (done'=true);", "[boost] true : 3;"),
        _ => ("", ""),
    };
    format!(
        "{kind} const double p;
        module m done : bool; [try] !done -> p : (done'=true) + 1-p : true; {boost} endmodule
        rewards \"energy\" [try] true : 1; {cost} endrewards"
    )
}

#[test]
fn a_bound_on_a_reward_counts_what_is_spent() {
    let properties = [
        "P=? [ F{\"energy\"}<=4 done ]",
        "P=? [ F^{rew{\"energy\"}<5} done ]",
        "P=? [ F{\"energy\"}>=3 done ]",
        "P=? [ F{\"energy\"}[2,3] done ]",
        "P=? [ G{\"energy\"}<=4 !done ]",
        "P=? [ F<=2,{\"energy\"}<=4 done ]",
    ];
    let assertions = "for p in [0.0, 1e-9, 0.3, 1.0] {
        let (at, q) = (&Params { p }, 1.0 - p);
        close(p1::value(at), p * (1.0 + q + q * q + q * q * q), 1e-13);
        close(p2::value(at), p1::value(at), 0.0);
        close(p3::value(at), if p > 0.0 { q * q } else { 0.0 }, 1e-13);
        close(p4::value(at), p * (q + q * q), 1e-13);
        close(p5::value(at), q.powi(4), 1e-13);
        close(p6::value(at), p * (1.0 + q), 1e-13);
    }";
    assert_on(&tries("dtmc"), &properties, |config| config, assertions);
}

#[test]
fn the_best_choice_depends_on_the_reward_that_is_left() {
    let properties = [
        "Pmax=? [ F{\"energy\"}<=2 done ]",
        "Pmax=? [ F{\"energy\"}<=3 done ]",
        "Pmin=? [ F{\"energy\"}<=4 done ]",
    ];
    // The worst is to try twice, and then to pay for a boost that is too dear.
    let assertions = "for p in [0.0, 0.3, 1.0] {
        let at = &Params { p };
        close(p1::value(at), p * (2.0 - p), 1e-8);
        close(p2::value(at), 1.0, 1e-8);
        close(p3::value(at), p * (2.0 - p), 1e-8);
    }";
    assert_on(&tries("mdp"), &properties, |config| config, assertions);
}

#[test]
fn a_policy_for_ltl_may_remember_its_path() {
    let model = "mdp const double p;
        module m s : [0..3];
            [a] s=0 -> (s'=1); [b] s=0 -> p : (s'=2) + 1-p : (s'=3); [] s=1 | s=2 -> (s'=0);
        endmodule";
    let properties = [
        "Pmax=? [ (F s=1) & (F s=2) ]",
        "Pmax=? [ (G F s=1) & (G F s=2) ]",
        "Tmin=? [ (F s=1) & (F s>1) ]",
        "E [ (G F s=1) & (G F s=2) ]",
        "A [ (G F s=0) | (F G s=3) ]",
    ];
    let assertions = "for p in [0.0, 0.25, 1.0] {
        let at = &Params { p };
        close(p1::value(at), p, 1e-8);
        close(p2::value(at), p.floor(), 0.0);
        close(p3::value(at), 3.0, 1e-8);
        assert_eq!((p4::holds(at), p5::holds(at)), (p > 0.0, true));
    }";
    assert_on(model, &properties, |config| config.with(Extra::States), assertions);
}

#[test]
fn in_continuous_time_a_condition_of_probability_zero_gives_no_verdict() {
    let model = "ctmc const double a; const double b;
        module m s : [0..3]; [] s=0 -> a : (s'=1) + b : (s'=2) + 1 : (s'=3); [] s=1 -> 2 : (s'=2); endmodule";
    let properties = [
        "P=? [ F s=1 || F s=2 ]",
        "P<=0.5 [ F s=1 || F s=2 ]",
        "T=? [ F s=2 || F s=1 ]",
        "T=? [ X (F s>1) ]",
        "P=? [ F G s=2 ]",
    ];
    let assertions = "let at = &Params { a: 3.0, b: 1.0 };
        close(p1::value(at), 0.75, 1e-14);
        assert_eq!(p2::check(at), Ok(Verdict::Violated));
        close(p3::value(at), 0.2 + 0.5, 1e-14);
        close(p4::value(at), 0.2 + 0.6 * 0.5, 1e-14);
        close(p5::value(at), 0.8, 1e-14);
        let at = &Params { a: 0.0, b: 0.0 };
        assert!(p1::value(at).is_nan() && p3::value(at).is_nan() && !p2::holds(at));
        assert!(!matches!(p2::check(at), Ok(Verdict::Holds | Verdict::Violated)));";
    assert_on(model, &properties, |config| config, assertions);
}

#[test]
fn a_state_formula_is_a_path_that_its_first_state_decides() {
    let model =
        "dtmc module m s : [0..1]; [] true -> (s'=1); endmodule rewards true : 1; endrewards";
    let assertions = "let p = &Params {};
        assert_eq!([p1::value(p), p2::value(p)], [0.0, f64::INFINITY]);
        assert!(p3::holds(p));";
    assert_on(
        model,
        &["R=? [ s=0 ]", "R=? [ s=1 ]", "A [ s=0 ] & !E [ s=1 ]"],
        |config| config,
        assertions,
    );
}

#[test]
fn what_has_no_answer_is_refused_with_its_cause() {
    let recurring: Vec<_> =
        (1..15).map(|steps| format!("(G F (done U<={steps} X done))")).collect();
    let cases = [
        ("ctmc", "P=? [ G F<=2 done ]", "a time bound is not supported inside LTL"),
        ("dtmc", "T=? [ done ]", "expected a path, found a state formula"),
        ("dtmc", "P=? [ F P<0.5 [ F done || X !done ] ]", "an inner formula takes no condition"),
        (
            "dtmc",
            "filter(count, P<0.5 [ F done || X !done ])",
            "an inner formula takes no condition",
        ),
        ("dtmc", "R=? [ G F done ]", "a reward needs a co-safe formula"),
        ("dtmc", "P=? [ F done || F (done & X !done) ]", "its condition has probability 0"),
        ("dtmc", &format!("P=? [ {} ]", recurring.join(" & ")), "past its limits"),
        ("dtmc", "P=? [ F{\"energy\"}<=5000 done ]", "more than the limit of 1000 states"),
    ];
    for (kind, property, cause) in cases {
        let outcome = generate(&tries(kind), |config| config.max_states(1000).property(property));
        let message = outcome.unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}
