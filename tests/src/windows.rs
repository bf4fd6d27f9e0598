//! CSRL where there is a closed form, or a second way to write the same property.

use pmc_codegen::{Config, Extra, Float};

use crate::harness::{Program, assert_on, generate};

/// A unit that earns 1 until it fails, and nothing afterwards.
const UNIT: &str = "ctmc const double fail; const double a; const double b; const double c; const double d;
    module unit up : bool init true; [] up -> fail : (up'=false); endmodule rewards up : 1; endrewards";

/// A ring of three states that all earn, and a way out. `swap` makes the reward its time, and time its reward.
fn ring(swap: bool) -> String {
    let (per, reward) = if swap { ("/gain", "1/gain") } else { ("", "gain") };
    format!(
        "ctmc const double x; const double a; const double b; const double c; const double d;
        formula gain = s=0 ? 1 : s=1 ? 4 : 2;
        module m s : [0..3];
        [] s<3 -> x{per} : (s'=mod(s+1, 3)); [] s=1 -> 0.5{per} : (s'=0) + 0.25{per} : (s'=3);
        endmodule rewards true : {reward}; endrewards"
    )
}

/// Runs an expression for each point, and gives the numbers in it.
fn numbers(model: &str, properties: &[&str], points: &[[f64; 5]], expression: &str) -> Vec<f64> {
    let code = generate(model, |config| properties.iter().copied().fold(config, Config::property));
    let statements = format!(
        "for point in {points:?} {{ let p = &Params::from_array(point); for x in {expression} {{ println!(\"{{x}}\"); }} }}"
    );
    let main = format!("use checks::model::*; fn main() {{ {statements} }}");
    Program::optimised(&[("model", code.unwrap())], &main)
        .run("")
        .lines()
        .map(|line| line.parse().unwrap())
        .collect()
}

#[test]
fn a_unit_without_repair_has_closed_forms() {
    let properties = [
        "P=? [ F[a,b],{1}[c,d] !up ]",
        "P=? [ F>=a,{1}[c,d] !up ]",
        "P=? [ up U[a,b],{1}[c,d] !up ]",
        "P=? [ G[a,b],{1}[c,d] up ]",
        "P=? [ X[a,b],{1}[c,d] !up ]",
        "P=? [ F<=b,{1}>=c up ]",
    ];
    for (float, accuracy) in [(Float::F64, 1e-8), (Float::F32, 1e-4)] {
        let assertions = format!(
            "for point in [[0.5, 1.0, 3.0, 0.5, 2.0], [0.5, 1.0, 2.0, 1.5, 4.0], [1e-12, 1.0, 3.0, 0.5, 2.0], [1.0, 0.0, 2.0, 0.0, 1.0]] {{
                let p = &Params::from_array(point);
                let [fail, a, b, c, d] = point.map(f64::from);
                let between = |from: f64, to: f64| -(-fail * from).exp() * (-fail * (to - from)).exp_m1();
                close(p1::value(p), between(c, d.min(b)), {accuracy:e});
                close(p2::value(p), between(c, d), {accuracy:e});
                close(p3::value(p), between(c.max(a), d.min(b)), {accuracy:e});
                close(p4::value(p), 1.0 - between(c, d.min(b)), {accuracy:e});
                close(p5::value(p), between(c.max(a), d.min(b)), {accuracy:e});
                close(p6::value(p), (-fail * c).exp(), {accuracy:e});
            }}"
        );
        assert_on(UNIT, &properties, |config| config.float(float), &assertions);
    }
}

#[test]
fn a_window_that_no_path_meets_has_exactly_nothing() {
    let properties =
        ["P<=0 [ F[a,b],{1}[c,d] !up ]", "P<=0.1 [ F<b,{1}>=c up ]", "P>=0.1 [ F<=b,{1}>=c up ]"];
    let assertions = "let p = &Params::from_array([0.5, 1.0, 2.0, 2.0, 3.0]);
        assert_eq!([p1::value(p), p2::value(p)], [0.0; 2]);
        close(p3::value(p), f64::exp(-1.0), 1e-8);
        assert_eq!([p1::check(p), p2::check(p), p3::check(p)], [Ok(Verdict::Holds); 3]);
        assert!(p1::check(&Params { d: 1.0, ..*p }).is_err());
        let (low, high) = (Params::from_array([0.499, 1.0, 2.0, 0.499, 1.5]), Params::from_array([0.501, 1.0, 2.0, 0.501, 1.5]));
        let ((least, most), inside) = (p1::bounds(&low, &high), f64::exp(-0.25) - f64::exp(-0.75));
        assert!(least < inside && inside < most && most - least < 0.05, \"{least} {most}\");";
    assert_on(UNIT, &properties, |config| config.with(Extra::Bounds), assertions);
}

#[test]
fn decimals_neither_widen_a_result_nor_hide_that_it_is_nothing() {
    let model = "ctmc module m s : [0..1]; [] s=0 -> 1 : (s'=1); [] s=1 -> 2 : (s'=0); endmodule
        rewards s=0 : 1; endrewards rewards s=0 : 0.1; endrewards";
    let properties = [
        "P=? [ F[1,1],{1}<0.7 true ] - P=? [ F[1,1],{1}<=0.7 true ] + 1",
        "P=? [ G[1,2],{1}>=0.7 s=0 ] + P=? [ F[1,2],{1}>=0.7 s=1 ]",
        "P>0 [ F<=0.3,{2}>=0.03 s=1 ]",
    ];
    let assertions =
        "let p = &Params {}; close(p1::value(p), 1.0, 1e-8); close(p2::value(p), 1.0, 1e-8);
        assert_eq!((p3::value(p), p3::check(p)), (0.0, Ok(Verdict::Violated)));";
    assert_on(model, &properties, |config| config, assertions);
    let coarse = generate(model, |config| {
        config.property("1e30 * (P=? [ F<=1 s=1 ] + P=? [ G<=1 s=0 ] - 1)")
    });
    let near_nothing = "P=? [ F<=1 s=1 ] + P=? [ G<=1 s=0 ] - 1";
    assert!(generate(model, |config| config.property(near_nothing)).is_ok());
    assert!(coarse.unwrap_err().to_string().contains("only known to be from"));
}

#[test]
fn time_and_reward_can_change_places() {
    // The last is long enough for its edges to be cut into stretches.
    let points = [[1.0, 1.0, 2.5, 2.0, 6.0], [2.0, 0.5, 4.0, 7.0, 7.5], [40.0, 2.0, 2.5, 4.5, 5.0]];
    let both = "[p1::value(p), p2::value(p), p3::value(p)]";
    let shapes = [("[a,b]", "[c,d]"), (">=a", "[c,d]"), (">=a", ">=c")];
    let [plain, swapped] = [false, true].map(|swap| {
        let property = |(time, reward)| {
            let (time, reward) = if swap { (reward, time) } else { (time, reward) };
            format!("P=? [ s<3 U{time},{{1}}{reward} s=2 ]")
        };
        numbers(&ring(swap), &shapes.map(property).each_ref().map(String::as_str), &points, both)
    });
    assert_eq!(plain.len(), 9);
    for (plain, swapped) in plain.into_iter().zip(swapped) {
        assert!(plain > 1e-3 && (plain - swapped).abs() < 2e-8 * plain, "{plain} and {swapped}");
    }
}

#[test]
fn a_first_exit_in_a_box_is_a_sum_over_its_corners() {
    let corners = ["[a,b],{1}[c,d]", "<=b,{1}<=d", "<=a,{1}<=d", "<=b,{1}<=c", "<=a,{1}<=c"];
    let properties = corners.map(|bounds| format!("P=? [ s<3 U{bounds} s=3 ]"));
    let points = [[1.0, 1.0, 2.5, 2.0, 6.0], [3.0, 2.0, 9.0, 4.0, 8.0]];
    let sides = "[p1::value(p), p2::value(p) - p3::value(p) - p4::value(p) + p5::value(p)]";
    for pair in
        numbers(&ring(false), &properties.each_ref().map(String::as_str), &points, sides).chunks(2)
    {
        assert!(pair[0] > 0.01 && (pair[0] - pair[1]).abs() < 1e-8, "{pair:?}");
    }
}

#[test]
fn a_reward_counts_in_some_states_and_for_some_time() {
    let model = "ctmc const double x; const double a; const double b;
        module m s : [0..1]; [go] s=0 -> x : (s'=1); [] s=1 -> 3 : (s'=0); endmodule
        rewards s=0 : 2; s=1 : 5; [go] true : 7; endrewards";
    let properties = [
        "R=? [ S s=1 ]",
        "R=? [ I=b s=0 ]",
        "R=? [ C[a,b] s=0 ]",
        "R=? [ C<=b P>0.5 [ F<=0.5 s=1 ] ]",
        "R[1,1.5] [ S !(s=0) ]",
        "R=? [ C[a,b] ]",
    ];
    let assertions = "for x in [1.0, 4.0] {
        let (p, total) = (&Params { x, a: 0.5, b: 2.0 }, x + 3.0);
        let in_one = |t: f64| x / total * (t + (-total * t).exp_m1() / total);
        let (late, whole) = (in_one(2.0) - in_one(0.5), in_one(2.0));
        close(p1::value(p), 5.0 * x / total, 1e-12);
        close(p2::value(p), 2.0 * (3.0 + x * (-2.0 * total).exp()) / total, 1e-8);
        close(p3::value(p), (2.0 + 7.0 * x) * (1.5 - late), 2e-8);
        close(p4::value(p), 5.0 * whole + if x > 2.0 { (2.0 + 7.0 * x) * (2.0 - whole) } else { 0.0 }, 1e-8);
        assert_eq!(p5::holds(p), x == 1.0);
        close(p6::value(p), (2.0 + 7.0 * x) * (1.5 - late) + 5.0 * late, 2e-8);
        assert!(Params { a: 3.0, ..*p }.validate().is_err());
    }";
    assert_on(model, &properties, |config| config, assertions);
}

#[test]
fn the_best_choice_earns_in_the_steps_and_states_that_count() {
    // A walk that can dawdle. Each step from the second place earns 1, and from the third 10.
    let model = "mdp const double x; module m s : [0..3];
        [] s<3 -> x : (s'=s+1) + 1-x : (s'=3); [] s=0 -> (s'=0); endmodule rewards s=1 : 1; s=2 : 10; endrewards";
    let properties =
        ["Rmax=? [ C[3,4] ]", "Rmax=? [ C[3,5] s=1 ]", "Rmax=? [ C s=2 ]", "R[0,2] [ C<=9 s=1 ]"];
    let assertions = "let p = &Params { x: 0.5 };
        assert_eq!([p1::value(p), p2::value(p)], [2.5, 0.5]);
        close(p3::value(p), 2.5, 1e-8);
        assert!(p4::holds(p));";
    assert_on(model, &properties, |config| config, assertions);
}

#[test]
fn rewards_that_differ_only_by_rounding_give_no_wrong_number() {
    let model = "ctmc const double r; module m s : [0..2]; [] s<2 -> (s'=s+1); endmodule
        rewards s=0 : 3*r; s=1 : 0.3; endrewards";
    let property = "P<=0.1 [ F[1,2],{1}>=0.45 s=1 ]";
    // With equal rewards, the window is [1.5,2], and s=1 is visited in it with (1 + 1.5) e^-1.5 - e^-2.
    let assertions = "let want = 2.5 * (-1.5_f64).exp() - (-2_f64).exp();
        for away in [0.0, 1e-16, -1e-16, 1e-15, 1e-12, 1e-9] {
            let p = &Params { r: 0.1 + away };
            let value = p1::value(p);
            assert!(value.is_nan() || (value - want).abs() < 1e-6, \"{away:e}: {value}\");
            assert!(!p1::holds(p));
        }
        close(p1::value(&Params { r: 0.1 + 1e-8 }), want, 1e-6);";
    assert_on(model, &[property], |config| config, assertions);
    let fixed = generate(model, |config| config.property(property).constant("r", "0.1 + 1e-13"));
    assert!(fixed.unwrap_err().to_string().contains("differ by too little"));
}
