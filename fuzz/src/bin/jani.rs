//! Any text as a JANI model, with its own properties, and the first states of one that is accepted.

#![no_main]

use fastrand::Rng;
use libfuzzer_sys::{fuzz_mutator, fuzz_target, fuzzer_mutate};
use serde_json::Value;

fuzz_target!(|text: &str| {
    pmc_fuzz::check(text, &[]);
    pmc_fuzz::explore(text);
});

// Most changes of bytes break the JSON, so every other one copies a part of the tree over another.
fuzz_mutator!(|data: &mut [u8], size: usize, most: usize, seed: u32| {
    let mut rng = Rng::with_seed(seed.into());
    let tree = serde_json::from_slice(&data[..size]).ok().filter(|_| rng.bool());
    match tree.map(|tree| grafted(tree, &mut rng).to_string()).filter(|text| text.len() <= most) {
        Some(text) => {
            data[..text.len()].copy_from_slice(text.as_bytes());
            text.len()
        }
        None => fuzzer_mutate(data, size, most),
    }
});

fn pointers(tree: &Value, own: String, all: &mut Vec<String>) {
    match tree {
        Value::Array(items) => {
            (0..).zip(items).for_each(|(at, item)| pointers(item, format!("{own}/{at}"), all))
        }
        Value::Object(members) => {
            members.iter().for_each(|(key, item)| pointers(item, format!("{own}/{key}"), all))
        }
        _ => {}
    }
    all.push(own);
}

fn grafted(mut tree: Value, rng: &mut Rng) -> Value {
    let mut all = Vec::new();
    pointers(&tree, String::new(), &mut all);
    let [from, to] = [(); 2].map(|()| &all[rng.usize(..all.len())]);
    if let (Some(graft), Some(place)) = (tree.pointer(from).cloned(), tree.pointer_mut(to)) {
        *place = graft;
    }
    tree
}
