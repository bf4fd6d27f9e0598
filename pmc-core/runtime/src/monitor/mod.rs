//! monitor

pub mod confidence;
pub mod dwell;
pub mod estimator;
pub mod joint;
pub mod rates;
pub mod saved;
