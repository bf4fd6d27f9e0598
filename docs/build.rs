fn main() -> Result<(), pmc_codegen::Error> {
    pmc_codegen::compile("models/retry.pm", "models/retry.props")
}
