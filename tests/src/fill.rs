//! Chains that fill in when they are eliminated: independent queues, whose long run has a product form.

use pmc_codegen::{Extra, Float};

use crate::harness::{assert_close, generate, run};

/// Queue k has its arrivals at the rate `a` and its service at `b * (k + 1)`.
fn queues(count: usize, length: usize) -> String {
    let queue = |k: usize| {
        format!(
            "module q{k} n{k} : [0..{length}]; [] n{k}<{length} -> a : (n{k}'=n{k}+1); [] n{k}>0 -> b*{} : (n{k}'=n{k}-1); endmodule\n",
            k + 1
        )
    };
    format!("ctmc const double a; const double b;\n{}", (0..count).map(queue).collect::<String>())
}

/// The chance that each queue has exactly one job.
fn one_each(count: usize, length: usize, [a, b]: [f64; 2]) -> f64 {
    let of_queue = |k: usize| {
        let load = a / (b * (k + 1) as f64);
        load / (0..=length).map(|jobs| load.powi(jobs as i32)).sum::<f64>()
    };
    (0..count).map(of_queue).product()
}

fn numbers(text: &str) -> Vec<f64> {
    text.split_whitespace().map(|number| number.parse().unwrap()).collect()
}

/// The number of queues, their length, and the loop that they need.
const SHAPES: [(usize, usize, &str); 2] = [(2, 40, "Frontal"), (5, 4, "Iteration")];

fn formula(count: usize) -> String {
    (0..count).map(|k| format!("n{k}=1")).collect::<Vec<_>>().join(" & ")
}

#[test]
fn loops_give_values_verdicts_gradients_and_bounds() {
    for (count, length, kernel) in SHAPES {
        let (want, formula) = (|point| one_each(count, length, point), formula(count));
        let near = |factor: f64| format!("S<={} [ {formula} ]", want([0.7, 1.0]) * factor);
        let code = generate(&queues(count, length), |config| {
            let config = config
                .property(near(1.000_001))
                .property(near(0.999_999))
                .property(format!("S>0 [ {formula} ]"));
            config.with(Extra::Gradient).with(Extra::Bounds)
        });
        let code = code.unwrap();
        assert!(code.contains(kernel), "{count} queues no longer need {kernel}");
        let points = [[0.7, 1.0], [1e-6, 1.0], [40.0, 1.0], [1e-30, 1e-30], [0.0, 1.0]];
        let statements = format!(
            "std::thread::Builder::new().stack_size(1 << 26).spawn(|| {{
            for point in {points:?} {{ print!(\"{{:e}} \", p1::value(&Params::from_array(point))); }}
            let (p, idle) = (Params {{ a: 0.7, b: 1.0 }}, Params {{ a: 0.0, b: 1.0 }});
            let bounds = p1::bounds(&p, &Params {{ a: 0.7001, b: 1.0 }});
            println!(\"{{:e}} {{:e}} {{:e}}\", p1::gradient(&p).a, bounds.0, bounds.1);
            print!(\"{{:?}} {{:?}} {{:?}} {{}}\", p1::check(&p), p2::check(&p), p3::check(&p), p3::holds(&idle));
            }}).unwrap().join().unwrap();"
        );
        let output = run(code, &statements);
        let (found, verdicts) = output.split_once('\n').unwrap();
        assert_eq!(verdicts, "Ok(Holds) Ok(Violated) Ok(Holds) false", "{kernel}");
        let found = numbers(found);
        points
            .iter()
            .zip(&found)
            .for_each(|(&point, &value)| assert_close(value, want(point), 1e-8));
        assert_close(found[5], (want([0.700_01, 1.0]) - want([0.699_99, 1.0])) / 2e-5, 1e-6);
        let (least, most) = (want([0.7, 1.0]), want([0.7001, 1.0]));
        assert!(
            found[6] <= least.min(most)
                && most.max(least) <= found[7]
                && found[7] - found[6] < 0.05 * least,
            "{found:?}"
        );
    }
}

#[test]
fn loops_work_in_f32() {
    for (count, length, _) in SHAPES {
        let code = generate(&queues(count, length), |config| {
            config.property(format!("S=? [ {} ]", formula(count))).float(Float::F32)
        });
        let output =
            run(code.unwrap(), "print!(\"{:e}\", p1::value(&Params { a: 0.75, b: 1.0 }));");
        assert_close(numbers(&output)[0], one_each(count, length, [0.75, 1.0]), 1e-4);
    }
}

#[test]
fn an_overloaded_front_goes_on_with_wide_exponents() {
    let code = generate(&queues(2, 40), |config| {
        config.property("S=? [ n0=40 & n1=40 ]").float(Float::F32)
    });
    let statements = "let value = || p1::value(&Params { a: 1.0, b: 0.01 });
        let thread = std::thread::Builder::new().stack_size(1 << 26);
        print!(\"{:e}\", thread.spawn(value).unwrap().join().unwrap());";
    assert_close(numbers(&run(code.unwrap(), statements))[0], 0.99 * 0.98, 1e-4);
}

#[test]
fn fixed_numbers_are_iterated_at_build_time() {
    let model =
        queues(5, 6).replace("double a;", "double a = 0.01;").replace("double b;", "double b = 1;");
    // A coin leads for good into one of two copies of the chain.
    let split =
        model.clone() + "module side s : [0..2]; [] s=0 -> 1 : (s'=1) + 3 : (s'=2); endmodule";
    let want = one_each(5, 6, [0.01, 1.0]);
    for (model, formula, want) in
        [(model, formula(5), want), (split, formula(5) + " & s=2", 0.75 * want)]
    {
        let code = generate(&model, |config| config.property(format!("S=? [ {formula} ]")));
        assert_close(
            numbers(&run(code.unwrap(), "print!(\"{:e}\", p1::value(&Params {}));"))[0],
            want,
            1e-7,
        );
    }
}

/// Stage s is passed with the chance s/(s+1), so the product over all of them is 1/1200.
#[test]
fn many_constant_weights_come_from_a_table() {
    let model = "dtmc const double p; module m s : [0..1200]; lost : bool;
        [] !lost & s=0 -> p : (s'=1) + 1-p : (lost'=true);
        [] !lost & s>0 & s<1200 -> 0.5*s/(s+1) : (s'=s+1) + 0.5/(s+1) : (lost'=true) + 0.5 : true;
        endmodule";
    let code = generate(model, |config| {
        let config = config.property("P<=0.0005 [ F<=4000 s=1200 ]");
        config.with(Extra::Gradient).with(Extra::Bounds).with(Extra::Batch)
    });
    let code = code.unwrap();
    assert!(code.contains("KERNEL_0") && !code.contains("scratch[1000] ="));
    let output = run(
        code,
        "let (p, q) = (Params { p: 0.599 }, Params { p: 0.601 });
        let bounds = p1::bounds(&p, &q);
        println!(\"{:e} {:e} {:e} {:e}\", p1::value(&p), p1::gradient(&p).p, bounds.0, bounds.1);
        print!(\"{:?} {:?}\", p1::check(&p), p1::check(&q));",
    );
    let (found, verdicts) = output.split_once('\n').unwrap();
    assert_eq!(verdicts, "Ok(Holds) Ok(Violated)");
    for (found, want) in numbers(found).into_iter().zip([0.599, 1.0, 0.599, 0.601]) {
        assert_close(found, want / 1200.0, 1e-9);
    }
}
