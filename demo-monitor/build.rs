use pmc_codegen::{Config, Error, Extra, Float};

fn main() -> Result<(), Error> {
    Config::new("models/node.pm")
        .properties("models/node.props")
        // What the radio's data sheet promises, before the node has tried it.
        .range("boosted_loss", 0.0..=0.15)
        .setting("normal_tries", 0..=4)
        .float(Float::F32)
        .with(Extra::Monitor)
        .with(Extra::Gradient)
        .compile()
}
