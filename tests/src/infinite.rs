//! Chains that are cut off, against the closed forms of the whole, or a finite model that is solved whole.

use births::{Params, Verdict, crowded, mean, share, total};

use pmc_codegen::{Config, Extra};

use crate::harness::{Program, assert_close, generate, run};

pmc_macros::model!(mod births = "models/births.sm", "models/births.props", range arrive = 2..4, range leave = 0.1..0.5, with bounds, max_states 3000);

fn expected(p: &Params, time: f64) -> f64 {
    -p.arrive / p.leave * (-p.leave * time).exp_m1()
}

fn at_least(count: u32, mean: f64) -> f64 {
    let chances = (1..2_000).scan((-mean).exp(), |chance, n| {
        *chance *= mean / f64::from(n);
        Some(*chance)
    });
    chances.skip(count as usize - 1).sum()
}

#[test]
fn within_the_ranges_the_cut_does_not_show() {
    for p in &[[2.0, 0.5], [4.0, 0.1], [3.3, 0.27]].map(Params::from_array) {
        let chance = at_least(8, expected(p, 2.0));
        assert_close(crowded::value(p), chance, 3e-8);
        assert_close(share::value(p), chance, 3e-8);
        assert_close(mean::value(p), expected(p, 2.0), 3e-8);
        assert_close(total::value(p), (2.0 * p.arrive - expected(p, 2.0)) / p.leave, 3e-8);
        assert_eq!(
            crowded::check(p),
            Ok(if chance <= 0.3 { Verdict::Holds } else { Verdict::Violated })
        );
        assert_eq!(mean::check(p), Ok(Verdict::Holds));
    }
}

#[test]
fn outside_the_ranges_the_bounds_still_hold() {
    let mut unanswered = 0;
    for p in &[[0.01, 3.0], [6.0, 0.01], [12.0, 0.2], [20.0, 0.2], [100.0, 30.0], [300.0, 40.0]]
        .map(Params::from_array)
    {
        let chance = at_least(8, expected(p, 2.0));
        for (bounds, truth) in [
            (crowded::bounds(p, p), chance),
            (share::bounds(p, p), chance),
            (mean::bounds(p, p), expected(p, 2.0)),
        ] {
            assert!(
                bounds.0 <= truth * (1.0 + 1e-13) && truth * (1.0 - 1e-13) <= bounds.1,
                "{truth} and {bounds:?} at {p:?}"
            );
        }
        assert_ne!(
            crowded::check(p),
            Ok(if chance <= 0.3 { Verdict::Violated } else { Verdict::Holds })
        );
        match crowded::value(p) {
            value if value.is_nan() => unanswered += 1,
            value => assert_close(value, chance, 1e-3),
        }
    }
    assert!((1..5).contains(&unanswered), "{unanswered}");
    assert_eq!(mean::check(&Params { arrive: 7.0, leave: 0.01 }), Ok(Verdict::Violated));
}

#[test]
fn the_states_of_the_last_step_are_not_lost() {
    let model = "dtmc module m s : int init 0; [] true -> 0.5 : (s'=s+1) + 0.5 : (s'=s-1); endmodule rewards true : s*s; endrewards";
    for (property, value) in
        [("R=? [ I=1 ]", "1"), ("R=? [ C<=4 ]", "6"), ("P=? [ F<=3 s=3 ]", "0.125")]
    {
        let code = generate(model, |config| config.property(property).max_states(100)).unwrap();
        assert_eq!(run(code, "print!(\"{}\", p1::value(&Params {}));"), value);
    }
}

#[test]
fn a_nested_formula_is_enclosed_too() {
    // Without departures, two more arrivals are sure enough from 6 on, and no earlier.
    let (arrive, nested) = (
        1.0,
        pmc_macros::verify!("models/births.sm", "P=? [ F<=3 P>0.2 [ F<=1 n>=8 ] ]", const leave = 0, const arrive = 1, max_states 3000),
    );
    assert_close(nested, at_least(6, 3.0), 3e-8);
    let open = pmc_macros::verify!("models/births.sm", "P=? [ F<=3 P>0.2 [ F<=1 n>=8 ] ]", const leave = 0, range arrive = 0.9..1.1, max_states 3000);
    assert_close(open, nested, 3e-8);
}

/// Code with bounds, cut off for a parameter `r` from 0 to 1.
fn cut_off(model: &str, properties: &[&str]) -> String {
    let code = generate(model, |config| {
        let config = config.range("r", 0.0..=1.0).max_states(3_000).with(Extra::Bounds);
        properties.iter().copied().fold(config, Config::property)
    });
    code.unwrap_or_else(|error| panic!("{error}"))
}

/// Compares each property with a Rust expression in `r`, which may use the module `whole`. Within the
/// range its bounds must be tight. Far outside it the cut must show, and the bounds still hold.
fn assert_encloses(model: &str, whole: Option<&str>, cases: &[(&str, &str)]) {
    let properties: Vec<&str> = cases.iter().map(|case| case.0).collect();
    let mut modules = vec![("cut", cut_off(model, &properties))];
    assert!(modules[0].1.contains("is cut off"));
    modules.extend(whole.map(|whole| {
        let all = |config| properties.iter().copied().fold(config, Config::property);
        ("whole", generate(whole, all).unwrap())
    }));
    let line = |(index, (_, truth)): (usize, &(&str, &str))| {
        let (own, truth) =
            (index + 1, truth.replace("WHOLE", "whole::p#::value(&whole::Params { r })"));
        format!(r#"let (low, high) = cut::p#::bounds(p, p); println!("{{r}} {{low}} {{high}} {{}}", {truth});"#)
            .replace('#', &own.to_string())
    };
    let lines: String = cases.iter().enumerate().map(line).collect();
    let main = format!(
        "use checks::*; fn main() {{ for r in [0.0_f64, 0.37, 1.0, 3.0, 8.0, 30.0] {{ let p = &cut::Params {{ r }}; {lines} }} }}"
    );
    let (output, mut shows) = (Program::build(&modules, &main).run(""), false);
    assert_eq!(output.lines().count(), 6 * cases.len());
    for (line, property) in output.lines().zip(properties.iter().cycle()) {
        let numbers: Vec<f64> = line.split(' ').map(|word| word.parse().unwrap()).collect();
        let [r, low, high, truth] = numbers[..] else { panic!("{line}") };
        // A model that is solved whole has its own series, with the default accuracy.
        let slack = truth * if whole.is_some() { 1e-8 } else { 1e-13 };
        let is_tight = high - low <= 1e-7 * truth + 1e-30;
        let holds = low <= truth + slack && truth - slack <= high && high.is_finite();
        assert!(holds && (is_tight || r > 1.0), "{property}: r, low, high and truth are {line}");
        shows |= !is_tight;
    }
    assert!(shows, "no point is far enough outside the range");
}

#[test]
fn a_jump_can_come_at_any_time() {
    let model = "ctmc const double r; module m n : int init 0; [] true -> r : (n'=n+1); endmodule";
    let cases = [
        ("P=? [ X<=1 n=1 ]", "-(-r).exp_m1()"),
        // Without a rate, the state loops.
        ("P=? [ X n=0 ]", "f64::from(r == 0.0)"),
        // The inner formula holds in n=1 if 1-exp(-2r) is above 0.6.
        ("P=? [ X>=3 P>0.6 [ F<=2 n=2 ] ]", "f64::from(r > 0.46) * (-3.0 * r).exp()"),
        ("P=? [ F[2,2] P>0.5 [ X P>0.5 [ X n>=3 ] ] ]", "-(-2.0 * r).exp_m1()"),
    ];
    assert_encloses(model, None, &cases);
}

#[test]
fn a_reward_serves_as_the_clock() {
    // A walk in both directions, and the same between walls that are too far away to matter.
    let walk = |range: &str, higher: &str, lower: &str| {
        format!(
            r#"ctmc const double r;
            module m x : {range} init 0; [] true -> r+0.25 : (x'={higher}) + 0.5 : (x'={lower}); endmodule
            rewards "odd" mod(x,2)=1 : 2; endrewards
            rewards "left" x<0 : 1; x>2 : 3; endrewards"#
        )
    };
    let (model, whole) =
        (walk("int", "x+1", "x-1"), walk("[-70..70]", "min(x+1,70)", "max(x-1,-70)"));
    let properties = [
        r#"P=? [ F{"odd"}<=3 x>=3 ]"#,
        r#"P=? [ F{"odd"}[1,3] x=1 ]"#,
        r#"P=? [ G{"left"}<=2 x>-3 ]"#,
        r#"P=? [ F{"left"}<=0 x=3 ]"#,
        r#"P=? [ X P>0.3 [ F{"odd"}<=1 x=-2 ] ]"#,
    ];
    assert_encloses(&model, Some(&whole), &properties.map(|property| (property, "WHOLE")));
}

#[test]
fn a_counted_reward_serves_as_the_clock() {
    // Each level costs 1 and is tried until it is left, upward with the chance r/(r+1).
    let model = r#"dtmc const double r;
        module m n : int init 0; paid : bool;
            [pay] !paid & n>=0 -> (paid'=true);
            [] paid -> r/(r+2) : (n'=n+1) & (paid'=false) + 1/(r+2) : (n'=-1) & (paid'=false) + 1/(r+2) : true;
            [] n<0 -> true;
        endmodule
        rewards "c" [pay] true : 1; endrewards"#;
    let cases = [
        (r#"P=? [ F{"c"}<=3 n=3 ]"#, "(r / (r + 1.0)).powi(3)"),
        (r#"P=? [ F{"c"}<=2 n=3 ]"#, "0.0"),
        (r#"P=? [ F{"c"}[2,100] n>=0 & paid ]"#, "r / (r + 1.0)"),
        (r#"P=? [ G{"c"}<=4 n>=0 ]"#, "(r / (r + 1.0)).powi(4)"),
        (r#"P=? [ F{"c"}<=100 n<0 ]"#, "1.0 - (r / (r + 1.0)).powi(100)"),
        (r#"P=? [ F<=4,{"c"}<=2 n=2 ]"#, "(r / (r + 2.0)).powi(2)"),
    ];
    assert_encloses(model, None, &cases);
}

#[test]
fn a_reward_that_is_never_earned_gives_no_end() {
    let model = r#"ctmc module m n : int init 0; [] true -> (n'=n+1); endmodule rewards "c" n<3 : 1; endrewards"#;
    let refused = generate(model, |own| own.property(r#"P=? [ F{"c"}<=1 n<0 ]"#).max_states(500));
    assert!(refused.unwrap_err().to_string().contains("the limit on states was reached"));
}

#[test]
fn rewards_are_bounded_where_a_variable_falls_at_a_steady_rate() {
    // -n is Poisson distributed, with the mean r t.
    let model = r#"ctmc const double r; module m n : int init 0; [fall] true -> r : (n'=n-1); endmodule
        rewards "capped" true : min(-n,1); endrewards
        rewards "guarded" n>-2 : 5*-n; endrewards
        rewards "square" true : n*n; endrewards
        rewards "priced" [fall] true : r-n; endrewards
        rewards "none" n>0 : n; true : 0; endrewards"#;
    let cases = [
        (r#"R{"capped"}=? [ I=2 ]"#, "-(-2.0 * r).exp_m1()"),
        (r#"R{"guarded"}=? [ I=2 ]"#, "10.0 * r * (-2.0 * r).exp()"),
        (r#"R{"square"}=? [ I=2 ]"#, "2.0 * r + 4.0 * r * r"),
        (r#"R{"square"}=? [ C<=3 ]"#, "4.5 * r + 9.0 * r * r"),
        (r#"R{"priced"}=? [ C<=2 ]"#, "4.0 * r * r"),
        (r#"R{"none"}=? [ C<=2 ]"#, "0.0"),
    ];
    assert_encloses(model, None, &cases);
}

#[test]
fn rewards_are_bounded_where_a_population_breeds() {
    // A Yule process: n is geometric with the mean exp(r t). The second module only scales its rate.
    let model = r#"ctmc const double r;
        module m n : int init 1; [birth] true -> n/4 : (n'=n+1); endmodule
        module food [birth] true -> r : true; endmodule
        rewards "size" true : n; endrewards
        rewards "square" true : pow(n,2); endrewards
        rewards "births" [birth] true : 1; endrewards"#;
    let cases = [
        (r#"R{"size"}=? [ I=2 ]"#, "(r / 2.0).exp()"),
        (r#"R{"square"}=? [ I=2 ]"#, "2.0 * r.exp() - (r / 2.0).exp()"),
        (r#"R{"births"}=? [ C<=2 ]"#, "(r / 2.0).exp_m1()"),
    ];
    assert_encloses(model, None, &cases);
}

#[test]
fn rewards_are_bounded_in_discrete_time() {
    // n/3 is binomial.
    let model = r#"dtmc const double r;
        module m n : int init 0; [] true -> r/(r+20) : (n'=n+3) + 20/(r+20) : true; endmodule
        rewards true : n; endrewards"#;
    let cases =
        [("R=? [ I=60 ]", "180.0 * r / (r + 20.0)"), ("R=? [ C<=60 ]", "5310.0 * r / (r + 20.0)")];
    assert_encloses(model, None, &cases);
}

#[test]
fn without_a_useful_bound_a_reward_has_only_a_lower_one() {
    let model = |more: &str, reward: &str| {
        format!(
            "ctmc const double r; module m n : int init 0; [] true -> r : (n'=n+1); {more} endmodule rewards true : {reward}; endrewards"
        )
    };
    for (model, is_bounded) in [
        (model("[] n>1 -> n*n : (n'=n-2);", "n"), true),
        (model("[] true -> 1 : (n'=-n);", "n*n"), true),
        (model("[] true -> 1 : (n'=n-1);", "1/(1+max(n,-n))"), true),
        (model("", "pow(1.1,n)"), false),
        (model("[] n>500 -> n*n : (n'=n+1);", "n"), false),
        (model("[] n>500 -> 1 : (n'=2*n);", "n"), false),
        // These have a bound, which is too high for the floats, or for the limit on states.
        (model("[] n>500 -> 900*n : (n'=n+1);", "n"), false),
        (model("[] true -> 1 : (n'=n+40); [] n>5000 -> 300*n : (n'=n+1);", "min(n,1)+n/9"), false),
    ] {
        let code = cut_off(&model, &["R<=1000 [ I=1 ]"]);
        let verdict = run(code, r#"print!("{:?}", p1::check(&Params { r: 0.5 }).unwrap());"#);
        assert_eq!(verdict, if is_bounded { "Holds" } else { "TooClose" }, "{model}");
    }
}

/// Zhang et al. keep every state within k(qt) jumps, where a Poisson clock at the greatest exit rate
/// q ticks more often than that with a chance of at most the error.
#[test]
fn the_cut_is_no_deeper_than_the_truncation_point_of_the_paper() {
    let depth = |ticks: f64, error: f64| (1..).find(|&k| at_least(k + 1, ticks) <= error).unwrap();
    // The states are those from 0 to the frontier.
    let cut = |serve: f64, time: f64| {
        let model = format!(
            "ctmc const double r; module m n : int init 0; [] true -> r : (n'=n+1); [] n>0 -> {serve} : (n'=n-1); endmodule"
        );
        let code = cut_off(&model, &[&format!("P=? [ F[{time},{time}] n>0 ]")]);
        let after = code.split("cut off at ").nth(1).unwrap();
        after.split(' ').next().unwrap().parse::<u32>().unwrap() - 1
    };
    for time in [1.0, 10.0, 100.0] {
        // Where every jump leads away, the paper's depth is needed for the accuracy of 1e-8. The search
        // aims lower, at 1e-9, by Chernoff's bound, and the frontier is one further.
        let (own, range) = (cut(0.0, time), depth(time, 1e-8) + 1..=depth(time, 1e-11) + 1);
        assert!(range.contains(&own), "{own} at {time}, and {range:?}");
        // Where jumps lead back, the paper's depth grows with the time, and the mass stays near.
        let (own, paper) = (cut(2.0, time), depth(3.0 * time, 1e-8));
        assert!(own <= paper.min(40), "{own} at {time}, and {paper}");
    }
}
