//! Circuits that are too long for one function, and step bounds that are too long to write out.

use fastrand::Rng;
use pmc_codegen::{Config, Extra, Float};

use crate::harness::{assert_close, generate, model_file, run};

const POINT: [f64; 2] = [0.3, 0.6];

/// Each state has five successors and a parametric edge. It wins at `size` and loses at `size + 1`.
fn tangle(size: usize) -> (String, Vec<f64>) {
    let mut rng = Rng::with_seed(7);
    let targets: Vec<[usize; 5]> = (0..size)
        .map(|state| {
            [0, 1, 2, 3, 4].map(|edge| if edge == 4 { state + 1 } else { rng.usize(..size + 2) })
        })
        .collect();
    let command = |(state, [a, b, c, d, e]): (usize, &[usize; 5])| {
        format!(
            "[] s={state} -> x/2 : (s'={a}) + (1-x)/2 : (s'={b}) + y/4 : (s'={c}) + (1-y)/4 : (s'={d}) + 1/4 : (s'={e});\n"
        )
    };
    let commands: String = targets.iter().enumerate().map(command).collect();
    let model = format!(
        "dtmc const double x; const double y; module m s : [0..{size}+1];\n{commands} [] s>={size} -> true; endmodule"
    );

    let [x, y] = POINT;
    let weights = [x / 2.0, (1.0 - x) / 2.0, y / 4.0, (1.0 - y) / 4.0, 0.25];
    let mut wins: Vec<f64> = (0..size + 2).map(|state| f64::from(state == size)).collect();
    for state in (0..size).cycle().take(20_000 * size) {
        wins[state] =
            targets[state].iter().zip(weights).map(|(&target, weight)| weight * wins[target]).sum();
    }
    (model, wins)
}

#[test]
fn long_circuits_agree_with_value_iteration() {
    for (size, form) in [(50, "fn part2"), (170, "runtime::table::run")] {
        let (model, wins) = tangle(size);
        let code =
            generate(&model, |config| config.property(format!("P=? [ F s={size} ]"))).unwrap();
        assert!(code.contains(form), "{size} states no longer need {form}");
        assert!(code.contains("pub fn value_with") || size < 100);
        let output = run(
            code,
            &format!(
                "let p = Params::from_array({POINT:?}); print!(\"{{}} {{}}\", p1::value(&p), evaluate(&p).unwrap().p1);"
            ),
        );
        output.split(' ').for_each(|value| assert_close(value.parse().unwrap(), wins[0], 1e-11));
    }
}

#[test]
fn borrowed_scratch_can_be_used_again() {
    let (model, wins) = tangle(50);
    let property = |factor: f64| format!("P<={} [ F s=50 ]", wins[0] * factor);
    let code = generate(&model, |config| {
        config
            .property(property(1.0 + 1e-9))
            .property(property(1.0 - 1e-9))
            .with(Extra::States)
            .with(Extra::Scratch)
    });
    let statements = format!(
        "let (p, mut scratch) = (Params::from_array({POINT:?}), p1::CheckScratch::new());
        p1::check_with(&Params {{ x: 1.0, y: 0.0 }}, &mut scratch).unwrap();
        println!(\"{{:?}} {{:?}} {{}} {{}}\", p1::check_with(&p, &mut scratch), p2::check(&p), p1::holds(&p), p2::holds(&p));
        print!(\"{{}}\", p1::value_from(&p, &State {{ s: 33 }}).unwrap());"
    );
    let output = run(code.unwrap(), &statements);
    let (verdicts, value) = output.split_once('\n').unwrap();
    assert_eq!(verdicts, "Ok(Holds) Ok(Violated) true false");
    assert_close(value.parse().unwrap(), wins[33], 1e-11);
}

#[test]
fn a_step_bound_does_not_change_the_size_of_the_code() {
    let code = |steps: u32| {
        Config::new(model_file("retry.pm"))
            .property(format!("P>=0.6 [ F<={steps} sent ]"))
            .generate()
            .unwrap()
    };
    let (short, long) = (code(100), code(100_000));
    assert!(long.len().abs_diff(short.len()) < 100);
    let output = run(
        long,
        "let p = Params { loss: 0.99999, energy: 0.0 }; print!(\"{} {:?}\", p1::value(&p), p1::check(&p));",
    );
    let (value, verdict) = output.split_once(' ').unwrap();
    assert_close(value.parse().unwrap(), 1.0 - 0.5 * 0.99999_f64.powi(99_999), 1e-10);
    assert_eq!(verdict, "Ok(Holds)");
}

#[test]
fn a_batch_has_the_bits_of_single_calls_in_every_form() {
    let forms = [
        (12, "F", Float::F64, "*out ="),
        (50, "F", Float::F64, "for lane in"),
        (50, "F", Float::F32, "for lane in"),
        (170, "F", Float::F64, "Lanes(group"),
        (12, "F<=100", Float::F64, "*out = solve"),
    ];
    for (size, operator, float, form) in forms {
        let code = generate(&tangle(size).0, |config| {
            config.property(format!("P=? [ {operator} s={size} ]")).float(float).with(Extra::Batch)
        });
        let code = code.unwrap();
        assert!(code.contains(form), "{size} states no longer need {form}");
        let statements = "let grid = [0.0, 1e-9, 0.3, 1.0];
            let points: Vec<Params> = (0..15).map(|i| Params { x: grid[i % 4], y: grid[i / 4] }).collect();
            for (given, room) in [(15, 15), (0, 3), (6, 15), (15, 5)] {
                let mut out = vec![-1.0; room];
                p1::values(&points[..given], &mut out);
                let want = |i: usize| if i < given { p1::value(&points[i]) } else { -1.0 };
                print!(\"{} \", (0..room).filter(|&i| out[i].to_bits() == want(i).to_bits()).count());
            }";
        assert_eq!(run(code, statements), "15 3 15 5 ", "{form}");
    }
}

#[test]
fn a_grid_is_dissected_and_keeps_its_value() {
    // The walk is fair along x, so it leaves on the right with the chance that a gambler has.
    let model = "dtmc const double q; module m x : [0..40] init 10; y : [0..29];
        [] x>0 & x<40 -> 1/4 : (x'=x+1) + 1/4 : (x'=x-1) + q/(2+x+y) : (y'=min(y+1, 29)) + 1/2-q/(2+x+y) : (y'=max(y-1, 0));
        [] x=0 | x=40 -> true; endmodule";
    let code =
        generate(model, |config| config.property("P=? [ F x=40 & y<=5 ] + P=? [ F x=40 & y>5 ]"));
    let output = run(code.unwrap(), "print!(\"{}\", p1::value(&Params { q: 1.2 }));");
    assert_close(output.parse().unwrap(), 0.25, 1e-12);
}
