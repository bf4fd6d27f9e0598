//! timed

pub mod series;
pub mod squaring;
pub mod tiny;
pub mod transient;
pub mod uniformisation;
