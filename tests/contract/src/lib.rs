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

pub mod tries {
    include!(concat!(env!("OUT_DIR"), "/tries.rs"));
}

pub mod job {
    include!(concat!(env!("OUT_DIR"), "/job.rs"));
}

pub mod pump {
    include!(concat!(env!("OUT_DIR"), "/pump.rs"));
}

pub mod proved {
    include!(concat!(env!("OUT_DIR"), "/proved.rs"));
}

pmc_macros::model!(pub mod expanded = "models/link.pm", "models/link.props");
pmc_macros::model!(pub mod sender = "models/tries.pm", "models/tries.props", setting MAX = 1..=5, setting backoff);
pmc_macros::model!(pub mod rover = "models/rover.nm", "models/rover.props", with states);
pmc_macros::model!(
    pub mod narrow = "models/link.pm", "models/link.props",
    only "reliable", const fallback = 0.5, range loss = 0.0..=0.125, float f32, with headroom, prove
);

const _: () = assert!(pmc_macros::verify!("models/route.ma", "P>=0.99 [ F s=3 ]"));
