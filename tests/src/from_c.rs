//! A program in C, linked against a generated library, gets the bits that Rust does.

use std::fs;
use std::process::Command;

use pmc_codegen::{Config, Extra, Float};

use crate::harness::{run, succeed};

/// Its names are keywords of C and of Rust.
const MODEL: &str = "mdp const double type; const double signed; const int MAX; const bool careful;
    module m n : [0..MAX]; done : bool;
    [fast] !done & n<MAX -> type : (n'=n+1) + 1-type : (done'=true);
    [slow] !done & n<MAX & careful -> signed : (n'=n+1) + 1-signed : (done'=true);
    [] done | n=MAX -> true; endmodule rewards [fast] true : 1; [slow] true : 3; endrewards";
const PROPERTIES: [&str; 2] =
    [r#""safe": Pmax>=0.99 [ F done ]"#, r#""cost": Rmax=? [ F done | n=MAX ]"#];

const IN_C: &str = r#"
#include <stdio.h>
#include <string.h>
#include "radio.h"

static void show(REAL x) { uint64_t bits; double wide = x; memcpy(&bits, &wide, 8); printf("%llx ", (unsigned long long)bits); }
#define ENSURE(test) if (!(test)) { fprintf(stderr, "not so: %s\n", #test); return 1; }

int main(void) {
    radio_params p = { .type_ = 0.3125, .signed_ = 0.0625 }, slopes;
    radio_state start = { .n = 0, .done = false }, beyond = { .n = 9, .done = false };
    radio_setting setting, wrong = { .MAX = 7, .careful = true };
    radio_given given = { 0 };
    radio_monitor monitor, copy;
    radio_policy policy;
    uint8_t saved[RADIO_SAVED_BYTES];
    REAL ends[2], value;
    for (setting.MAX = 1; setting.MAX <= 3; setting.MAX++) for (int careful = 0; careful < 2; careful++) {
        setting.careful = careful;
        show(radio_safe_value(&p, &setting));
        ENSURE(radio_safe_gradient(&p, &setting, &slopes) == RADIO_OK); show(slopes.type_);
        ENSURE(radio_safe_bounds(&p, &p, &setting, ends) == RADIO_OK); show(ends[0]); show(ends[1]);
        ENSURE(radio_cost_value_from(&p, &setting, &start, &value) == RADIO_OK); show(value);
        ENSURE(radio_safe_policy(&p, &setting, &policy) == RADIO_OK);
        printf("%d %d\n", radio_safe_check(&p, &setting) == RADIO_HOLDS, radio_policy_action(&policy, &start) == RADIO_ACTION_SLOW);
    }
    ENSURE(radio_cost_minimise(&p, &setting) == RADIO_OK && setting.MAX == 2 && setting.careful);
    ENSURE(radio_safe_holds(&p, &setting) && radio_safe_headroom(&p, &setting, 1, ends) == RADIO_OK); show(ends[1]);
    ENSURE(radio_monitor_new(&given, &monitor) == RADIO_OK && radio_monitor_new(&given, &copy) == RADIO_OK);
    ENSURE(radio_safe_judge(&monitor, &setting) == RADIO_UNDECIDED && radio_cost_minimise_for(&monitor, &wrong) == RADIO_NONE);
    for (int seen = 0; seen < 1000; seen++) radio_monitor_observe(&monitor, seen % 50 ? RADIO_EVENT_NOT_SIGNED : RADIO_EVENT_SIGNED);
    ENSURE(radio_monitor_save(&monitor, saved, sizeof saved) == RADIO_OK && radio_monitor_restore(&copy, saved, sizeof saved) == RADIO_OK);
    ENSURE(radio_safe_judge(&copy, &setting) == RADIO_HOLDS && radio_monitor_estimate(&copy, &slopes) == RADIO_OK); show(slopes.signed_);
    for (size_t at = 0; at < sizeof saved; at++) printf("%02x", saved[at]);

    saved[20] ^= 1;
    ENSURE(radio_monitor_restore(&copy, saved, sizeof saved) == RADIO_DAMAGED && radio_monitor_restore(&copy, NULL, 0) == RADIO_NULL);
    ENSURE(radio_monitor_save(&monitor, saved, sizeof saved - 1) == RADIO_INVALID && radio_monitor_observe(&monitor, -1) == RADIO_INVALID);
    ENSURE(radio_safe_check(&p, &wrong) == RADIO_INVALID && radio_safe_check(NULL, &setting) == RADIO_NULL);
    ENSURE(radio_safe_bounds(&p, &p, &wrong, ends) == RADIO_INVALID && radio_safe_gradient(&p, &wrong, &slopes) == RADIO_INVALID);
    ENSURE(radio_policy_action(&policy, &beyond) == RADIO_UNREACHABLE && radio_monitor_set_risk(&monitor, 2) == RADIO_INVALID);
    return 0;
}
"#;

const IN_RUST: &str = r#"
    let (p, start) = (&Params { type_: 0.3125, signed: 0.0625 }, &State { n: 0, done: false });
    let show = |x| print!("{:x} ", f64::from(x).to_bits());
    for setting in Setting::all() {
        let (setting, ends) = (&setting, safe::bounds(p, p, &setting));
        [safe::value(p, setting), safe::gradient(p, setting).type_, ends.0, ends.1, cost::value_from(p, setting, start).unwrap()].map(show);
        let is_slow = safe::policy(p, setting).unwrap().action(start) == Ok(Some(Action::Slow));
        println!("{} {}", u8::from(safe::check(p, setting) == Ok(Verdict::Holds)), u8::from(is_slow));
    }
    show(safe::headroom(p, &cost::minimise(p).unwrap(), 1).unwrap().unwrap().1);
    let mut monitor = Monitor::new(Given {});
    (0..1000).for_each(|seen| monitor.observe(if seen % 50 > 0 { Event::NotSigned } else { Event::Signed }));
    show(monitor.estimate().signed);
    monitor.save().iter().for_each(|byte| print!("{byte:02x}"));
"#;

#[test]
fn a_program_in_c_gets_the_same_bits() {
    let folder = tempfile::tempdir().unwrap();
    let (model, library) = (folder.path().join("radio.nm"), folder.path().join("radio/c"));
    fs::write(&model, MODEL).unwrap();
    let config = PROPERTIES
        .into_iter()
        .fold(Config::new(model).setting("MAX", 1..=3).switch("careful"), Config::property);
    let config = [Extra::Gradient, Extra::States, Extra::Monitor, Extra::Headroom]
        .into_iter()
        .fold(config.float(Float::F32), Config::with);
    config.write_crate_for_c(folder.path().join("radio")).unwrap();
    let cargo = ["rustc", "--release", "--offline", "--target-dir=target", "--", "-Dwarnings"];
    succeed(Command::new(env!("CARGO")).args(cargo).current_dir(&library));
    fs::write(library.join("main.c"), IN_C).unwrap();
    let flags = [
        "-std=c99",
        "-Wall",
        "-Wextra",
        "-pedantic",
        "-Werror",
        "-DREAL=float",
        "main.c",
        "target/release/libradio.a",
        "-o",
        "main",
    ];
    succeed(Command::new("cc").args(flags).current_dir(&library));
    let debug = ["build", "--offline", "--target-dir=target"];
    succeed(Command::new(env!("CARGO")).args(debug).current_dir(&library));
    let link = ["-DREAL=float", "main.c", "target/debug/libradio.a", "-o", "debug"];
    succeed(Command::new("cc").args(link).current_dir(&library));
    assert_eq!(
        succeed(&mut Command::new(library.join("main"))),
        run(config.generate().unwrap(), IN_RUST)
    );
    assert!(
        !fs::read_to_string(folder.path().join("radio/src/model.rs")).unwrap().contains("unsafe")
    );
}
