use std::num::NonZeroU8;
use std::path::PathBuf;

use pmc_codegen::{Config, Extra, Float, Polynomial, RewardMethod};

fn main() -> Result<(), pmc_codegen::Error> {
    pmc_codegen::compile("models/link.pm", "models/link.props")?;
    let config = Config::new("models/link.pm")
        .properties("models/link.props")
        .property(r#""slow": T=? [ F s>0 ]"#)
        .constant("fallback", "1/4")
        .param("busy")
        .range("loss", 0.0..=0.5)
        .float(Float::F32)
        .accuracy(1e-4)
        .reward_method(RewardMethod::Sericola)
        .max_states(100)
        .max_operations(1_000)
        .output("extras.rs");
    let extras = [Extra::Gradient, Extra::Bounds, Extra::Batch, Extra::Monitor, Extra::Scratch];
    extras.into_iter().fold(config, Config::with).compile()?;

    Config::new("models/tries.pm")
        .properties("models/tries.props")
        .setting("MAX", 1..=5)
        .switch("backoff")
        .max_settings(10)
        .with(Extra::Monitor)
        .compile()?;
    Config::new("models/job.ma")
        .properties("models/job.props")
        .order(NonZeroU8::MAX)
        .with(Extra::States)
        .compile()?;
    Config::new("models/pump.jani").only("available").with(Extra::Headroom).compile()?;

    let proved = Config::new("models/link.pm")
        .properties("models/link.props")
        .only("reliable")
        .constants("models/link.constants")
        .ranges("models/link.ranges")
        .polynomial(Polynomial::Never)
        .max_work(1_000_000)
        .prove();
    proved.clone().output("proved.rs").compile()?;
    let witness = proved.clone().range("loss", 0.0..=0.5).generate().unwrap_err();
    assert!(witness.to_string().contains("loss=0.5"), "{witness}");

    let folder = PathBuf::from(std::env::var_os("OUT_DIR").expect("Cargo sets it"));
    proved.write_crate(folder.join("plain"))?;
    proved.with(Extra::Monitor).with(Extra::Bounds).write_crate_for_c(folder.join("link"))
}
