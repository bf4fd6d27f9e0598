//! Numbers at and beyond the ends of a float's range, and loops at the ends of theirs.

use pmc_codegen::{Extra, Float};

use crate::harness::{assert_on, generate, run};

const QUEUE: &str = "ctmc const int K; const double come; const double go;
    module m n : [0..K]; [] n<K -> come : (n'=n+1); [] n>0 -> go : (n'=n-1); endmodule";

#[test]
fn an_overloaded_queue_is_full_half_of_the_time() {
    for (float, length) in [(Float::F64, 1_023), (Float::F64, 3_000), (Float::F32, 130)] {
        assert_on(
            QUEUE,
            &["S<=0.01 [ n=K ]", "S=? [ n=0 ]"],
            |config| config.constant("K", length).float(float).with(Extra::Batch).with(Extra::Gradient),
            "let (over, under) = (Params { come: 2.0, go: 1.0 }, Params { come: 1.0, go: 2.0 });
            close(p1::value(&over), 0.5, 1e-4);
            close(p2::value(&under), 0.5, 1e-4);
            close(evaluate(&over).unwrap().p1.value, 0.5, 1e-4);
            close(p1::gradient(&over).come, 0.25, 1e-3);
            let mut values = [0.0; 2];
            p1::values(&[over, under], &mut values);
            assert_eq!(values, [p1::value(&over), p1::value(&under)]);
            assert_eq!((p1::check(&over), p1::check(&under)), (Ok(Verdict::Violated), Ok(Verdict::Holds)));
            assert!(!p1::holds(&over) && p1::holds(&under));",
        );
    }
}

#[test]
fn only_an_extreme_point_takes_the_slow_way() {
    let code = generate(QUEUE, |config| config.constant("K", 40).property("S=? [ n=K ]")).unwrap();
    let (before, after) = code.split_once("fn seldom").unwrap();
    let noisy = after.replacen('{', "{ extern crate std; std::print!(\"slow \");", 1);
    let statements = "for come in [0.5, 2.0, 1e20] { p1::value(&Params { come, go: 1.0 }); print!(\"{come:e}; \"); }";
    assert_eq!(run(format!("{before}fn seldom{noisy}"), statements), "5e-1; 2e0; slow 1e20; ");
}

#[test]
fn rare_failures_of_a_short_chain_fit_an_f32() {
    assert_on(
        QUEUE,
        &["S=? [ n<2 ]"],
        |config| config.constant("K", 8).float(Float::F32),
        "close(p1::value(&Params { come: 1e-7, go: 10.0 }), 1.0, 1e-6);
        close(p1::value(&Params { come: 1e-30, go: 1e-30 }), 2.0 / 9.0, 1e-5);
        close(p1::value(&Params { come: 1e30, go: 1e30 }), 2.0 / 9.0, 1e-5);",
    );
}

#[test]
fn a_cycle_whose_exits_underflow_is_no_trap() {
    let well = "dtmc const double p; module m n : [-400..400] init 0;
        [] n=0 -> 0.25 : (n'=-1) + 0.75 : (n'=1);
        [] n>0 & n<400 -> p : (n'=n+1) + 1-p : (n'=n-1);
        [] n<0 & n>-400 -> p : (n'=n-1) + 1-p : (n'=n+1);
        [] n=400 | n=-400 -> true; endmodule";
    assert_on(
        well,
        &["P>=0.7 [ F n=400 ]"],
        |config| config,
        "let p = Params { p: 0.01 };
        close(p1::value(&p), 0.75, 1e-10);
        assert_eq!(p1::check(&p), Ok(Verdict::Holds));",
    );
}

#[test]
fn a_long_circuit_of_few_open_states_is_right_or_has_no_answer() {
    // Each of four open states stays, or leaves by nine constant states.
    let (mut params, mut commands) = (String::new(), String::new());
    for state in 0..4 {
        let names: Vec<String> = (0..9).map(|edge| format!("p{state}{edge}")).collect();
        params.extend(names.iter().map(|name| format!("const double {name};")));
        let leaves = (4..).zip(&names).map(|(to, name)| format!("{name} : (s'={to}) + "));
        commands += &format!(
            "[] s={state} -> {} 1-{} : true;",
            leaves.collect::<String>(),
            names.join("-")
        );
    }
    for state in 4..13 {
        let shares = [0, 1, 2, 3, 13, 14].map(|to| (to, 20 + (state * (to + 2)) % 17));
        let total: u32 = shares.iter().map(|share| share.1).sum();
        let branches = shares.map(|(to, share)| format!("{share}/{total} : (s'={to})"));
        commands += &format!("[] s={state} -> {};", branches.join(" + "));
    }
    assert_on(
        &format!("dtmc {params} module m s : [0..14]; {commands} [] s>12 -> true; endmodule"),
        &["P>=0.1 [ F s=13 ]"],
        |config| config.float(Float::F32),
        "let at = |first: f32, others: f32| Params::from_array(core::array::from_fn(|i| if i < 9 { first } else { others }));
        close(p1::value(&at(1e-17, 0.1)), p1::value(&at(0.1, 0.1)).into(), 1e-5);
        assert_eq!(p1::value(&at(0.0, 0.1)), 0.0);
        let extreme = at(1e-30, 1e-30);
        assert!(p1::value(&extreme).is_nan() && !p1::holds(&extreme));
        assert_eq!(p1::check(&extreme), Ok(Verdict::Holds));",
    );
}

#[test]
fn a_rate_with_a_power_reaches_as_many_ticks_as_any() {
    let model = "ctmc const double x; module m s : [0..1];
        [] s=0 -> pow(x, 1.5) : (s'=1); [] s=1 -> 1000 : (s'=0); endmodule";
    assert_on(
        model,
        &["P>=0.1 [ F=3 s=1 ]"],
        |config| config.float(Float::F32),
        "let p = Params { x: 100.0 };
        close(p1::value(&p), 0.5, 1e-3);
        assert_eq!(p1::check(&p), Ok(Verdict::Holds));",
    );
}

#[test]
fn a_far_tail_within_a_reward_has_its_digits_or_no_value() {
    let model = "ctmc const double a; module m s : [0..70]; [] s<70 -> a : (s'=s+1); [] s=70 -> true; endmodule
        rewards \"r\" true : 1; endrewards";
    assert_on(
        model,
        &["P<=0.5 [ F<=1,{\"r\"}<=2 s>=60 ]"],
        |config| config.float(Float::F32),
        "let mut answers = 0;
        for a in [10.0, 14.0, 18.0, 22.0] {
            let chances = (1..200).scan(f64::exp(-a), |chance, n| { *chance *= a / f64::from(n); Some(*chance) });
            let p = Params { a: a as f32 };
            if !p1::value(&p).is_nan() {
                close(p1::value(&p), chances.skip(59).sum(), 1e-4);
                answers += 1;
            }
            assert_eq!(p1::check(&p), Ok(Verdict::Holds));
        }
        assert!(answers < 4);",
    );
}

#[test]
fn two_results_of_a_cut_off_chain_stay_two() {
    let model = "ctmc const double come; module m n : int init 0; down : bool;
        [] !down -> come : (n'=n+1) + 0.02 : (down'=true); [] n>0 & !down -> 4 : (n'=n-1); endmodule";
    assert_on(
        model,
        &[
            "P=? [ F<=8 down | n>=150 ] <= P=? [ F<=8 down ]",
            "P>0.5 [ F<=8 down | n>=150 ] & !P>0.5 [ F<=8 down ]",
            "P>=0.5 [ F<=0.01 P>0.5 [ F<=8 n>=150 ] ]",
        ],
        |config| config.range("come", 0.5..=1.0),
        "let (within, beyond) = (Params { come: 0.7 }, Params { come: 50.0 });
        assert_ne!(p2::check(&within), Ok(Verdict::Holds));
        assert_ne!(p1::check(&beyond), Ok(Verdict::Holds));
        assert_ne!(p2::check(&beyond), Ok(Verdict::Violated));
        assert_ne!(p3::check(&beyond), Ok(Verdict::Violated));
        assert!(!p1::holds(&beyond));
        // The inner formula holds wherever the chain is still up.
        assert!(p3::value(&beyond).is_nan() || p3::value(&beyond) > 0.99);",
    );
}
