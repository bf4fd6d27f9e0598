use pmc_codegen::{Config, Extra, Float, RewardMethod};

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
    extras.into_iter().fold(config, Config::with).compile()
}
