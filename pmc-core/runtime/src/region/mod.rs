//! Code that works over ranges of parameters. The files are independent of each other.
//!
//! Read `polynomial` first: it is the kernel that evaluates a series fitted to the declared ranges.
//! `search` bounds a function over a box of parameters. `headroom` finds how far one parameter can
//! move before a requirement is no longer proved.

pub mod headroom;
pub mod polynomial;
pub mod search;
