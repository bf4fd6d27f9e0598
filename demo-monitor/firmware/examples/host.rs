//! Prints the values that the image named by the argument must print.

use firmware::{Bench, benchmarks, node, rover};

struct Host;

impl Bench for Host {
    fn value(&mut self, name: &str, bits: u32) {
        println!("value {name} {bits:08x}");
    }

    fn cost(&mut self, _: &str, _: u32, _: impl FnMut()) {}
}

fn main() -> Result<(), &'static str> {
    match std::env::args().nth(1).as_deref() {
        Some("node") => node::node(&mut Host),
        Some("rover") => rover::rover(&mut Host),
        Some("relay") => benchmarks::relay(&mut Host),
        Some("chain") => benchmarks::chain(&mut Host),
        Some("tmr") => benchmarks::tmr(&mut Host),
        _ => return Err("name an image: node, rover, relay, chain or tmr"),
    }
    Ok(())
}
