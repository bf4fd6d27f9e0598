//! Past a limit, the refusal names the option that raises it. No input overflows the stack.

use crate::{Folder, RELAY};

const FAILS: &str = "P=? [ F fail ]";

#[test]
fn the_option_that_a_refusal_names_lifts_it() {
    let folder = Folder::with(&format!(
        "{RELAY} formula a = s+s; formula b = a*a+a*a; const double c = 0.000001;"
    ));
    for (option, low, high) in [
        ("bytes", 300, 900),
        ("depth", 3, 9),
        ("terms", 12, 15),
        ("digits", 7, 8),
        ("states", 7, 8),
        ("operations", 2, 99),
        ("code", 99, 999),
    ] {
        let compile = |limit: u32| {
            folder.pmc(&[
                "compile",
                "model.pm",
                "--prop",
                FAILS,
                "-o",
                "out.rs",
                &format!("--max-{option}={limit}"),
            ])
        };
        let (refused, done) = (compile(low), compile(high));
        assert!(
            refused.status == 2 && refused.stderr.contains(&format!("`--max-{option}`")),
            "{option}: {}",
            refused.stderr
        );
        assert_eq!((done.status, done.stderr.as_str()), (0, ""), "{option}");
    }
}

#[test]
fn the_highest_limits_refuse_nothing() {
    let folder = Folder::with(include_str!("../../../tests/models/tmr9.sm"));
    let limits =
        ["operations", "bytes", "terms"].map(|option| format!("--max-{option}={}", u64::MAX));
    let mut arguments = vec![
        "formula",
        "model.pm",
        "--prop=P=? [ F<=2,{\"cost\"}<=1 !up ]",
        "--max-states=4294967295",
        "--max-digits=4294967295",
    ];
    arguments.extend(limits.iter().map(String::as_str));
    assert_eq!(folder.pmc(&arguments).stderr, "");
}

#[test]
fn a_constant_chain_that_fills_past_the_limit_is_iterated_within_it() {
    let model = "dtmc module m s : [0..3001];
        [] s<3000 -> 0.3 : (s'=mod(7*s+1, 3000)) + 0.3 : (s'=mod(s*s+3, 3000)) + 0.399 : (s'=s+1) + 0.001 : (s'=3001);
        [] s>=3000 -> true; endmodule";
    let check = |limit: &str| {
        Folder::with(model).pmc(&[
            "check",
            "model.pm",
            "--prop=P=? [ F s=3000 ]",
            "--verbose",
            limit,
        ])
    };
    let (refused, done) = (check("--max-operations=20"), check("--max-operations=20000"));
    assert!(
        refused.status == 2 && refused.stderr.contains("`--max-operations`"),
        "{}",
        refused.stdout
    );
    assert!(
        done.stderr.contains("Krylov iteration (not elimination in floats: "),
        "{}",
        done.stderr
    );

    let mut wins = vec![0.0; 3_001];
    wins[3_000] = 1.0;
    for s in (0..3_000).rev().cycle().take(3_000 * 10_000) {
        wins[s] =
            0.3 * wins[(7 * s + 1) % 3_000] + 0.3 * wins[(s * s + 3) % 3_000] + 0.399 * wins[s + 1];
    }
    let printed = done.stdout.split(": ").nth(1).unwrap().trim().split_once(" ± ").unwrap();
    let [found, error]: [f64; 2] = [printed.0, printed.1].map(|number| number.parse().unwrap());
    assert!((found - wins[0]).abs() <= error && error < 1e-8 * found, "{found} for {}", wins[0]);
}

#[test]
fn hostile_inputs_are_refused_at_the_defaults() {
    let each = |count: usize, item: fn(usize) -> String| (0..count).map(item).collect::<String>();
    let cases = [
        (format!("formula f = {}", "(".repeat(50_000)), FAILS.to_owned(), "depth"),
        (format!("formula f = {}1;", "1^".repeat(50_000)), FAILS.to_owned(), "depth"),
        (each(20_000, |n| format!("formula f{n} = f{};", n + 1)), FAILS.to_owned(), "depth"),
        (each(20_000, |n| format!("global g{n} : bool;")), FAILS.to_owned(), "depth"),
        (each(2_000, |n| format!("module m{n} endmodule ")), FAILS.to_owned(), "depth"),
        (
            each(30, |n| {
                format!("system \"s{n}\" \"s{}\"{} endsystem ", n + 1, "/{a}".repeat(1_000))
            }),
            FAILS.to_owned(),
            "depth",
        ),
        (String::new(), "P>0 [ F ".repeat(12_000), "depth"),
        (
            each(60, |n| format!("formula f{} = f{n} + f{n};", n + 1)) + "formula f0 = s;",
            FAILS.to_owned(),
            "terms",
        ),
        ("const double c = 1e999999999999;".to_owned(), FAILS.to_owned(), "digits"),
    ];
    for (more, property, option) in cases {
        let folder = Folder::with(&format!("{RELAY}{more}"));
        folder.write("model.props", property);
        let run = folder.pmc(&["formula", "model.pm", "model.props"]);
        assert!(
            run.status == 2
                && run.stderr.contains(&format!("`--max-{option}`"))
                && run.stderr.len() < 50_000,
            "{}",
            run.stderr
        );
    }
}

#[test]
fn a_raised_depth_gets_the_stack_that_it_needs() {
    let folder = Folder::with(&format!(
        "{RELAY} formula deep = {}s=7{};",
        "(".repeat(29_000),
        ")".repeat(29_000)
    ));
    let run = folder.pmc(&["formula", "model.pm", "--prop=P=? [ F deep ]", "--max-depth=30000"]);
    assert!(run.stdout.contains("y*z/(0.85+0.15*z)"), "{}", run.stderr);
}

#[test]
fn a_conjunct_that_many_guards_repeat_counts_once_in_a_state() {
    // Evaluating each guard by itself would take 7e9 operations, which is past the limit.
    let bits: Vec<String> = (0..13).map(|bit| format!("b{bit}")).collect();
    let variables: String = bits.iter().map(|bit| format!("{bit} : [0..1]; ")).collect();
    let flips: String = bits.iter().map(|bit| format!("[] true -> ({bit}'=1-{bit}); ")).collect();
    let sum = vec![bits.join("+"); 16].join("+");
    let guards = format!("[] {sum} < 0 -> true;").repeat(2_000);
    let run = Folder::with(&format!("ctmc module m {variables} {flips} {guards} endmodule"))
        .pmc(&["check", "model.pm", "--prop=P=? [ X b0=1 ]"]);
    assert!(run.stdout.contains(": 0.0769230769"), "{}", run.stderr);
}

#[test]
fn code_that_is_too_large_for_a_device_gets_a_warning() {
    let queue = |k: usize| {
        format!(
            "module q{k} n{k} : [0..4]; [] n{k}<4 -> a : (n{k}'=n{k}+1); [] n{k}>0 -> {k} : (n{k}'=n{k}-1); endmodule "
        )
    };
    let folder =
        Folder::with(&format!("ctmc const double a; {}", (1..=5).map(queue).collect::<String>()));
    let compile = |float: &str| {
        folder.pmc(&[
            "compile",
            "model.pm",
            "--prop=S<0.5 [ n1+n2+n3+n4+n5=1 ]",
            "-o",
            "out.rs",
            float,
        ])
    };
    let (host, device) = (compile("--float=f64"), compile("--float=f32"));
    assert_eq!((host.status, host.stderr.as_str()), (0, ""));
    assert!(
        device.status == 0 && device.stderr.contains("KB of RAM, since its loop has 3125 states"),
        "{}",
        device.stderr
    );
}
