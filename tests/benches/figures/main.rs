//! The figures of docs/performance.md that need no other tool. `cargo bench -- NAME` runs one table.

mod chain;
mod checks;
mod edits;
mod orders;
mod timing;

fn main() {
    let wanted: Vec<String> =
        std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let tables: [(&str, fn()); 4] = [
        ("papers", checks::papers),
        ("batch", checks::batch),
        ("edits", edits::run),
        ("orders", orders::run),
    ];
    for (name, table) in tables {
        if wanted.is_empty() || wanted.iter().any(|wanted| wanted == name) {
            println!("\n## {name}\n");
            table();
        }
    }
}
