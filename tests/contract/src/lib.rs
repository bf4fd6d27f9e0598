//! Generated code, in the strictest crate that it is promised to suit.

#![no_std]
#![forbid(unsafe_code)]
#![deny(warnings)]

pub mod built {
    include!(concat!(env!("OUT_DIR"), "/link.rs"));
}

pub mod extras {
    include!(concat!(env!("OUT_DIR"), "/extras.rs"));
}

pmc_macros::model!(pub mod expanded = "models/link.pm", "models/link.props");

const _: () = assert!(pmc_macros::verify!("models/route.ma", "P>=0.99 [ F s=3 ]"));
