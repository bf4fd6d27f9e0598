//! number

pub mod dual;
pub mod elementary;
pub mod interval;
pub mod jet;
pub mod lanes;
pub mod numeric;
pub mod op;
pub mod pairs;
pub mod precise;
pub mod real;
pub mod rounded;
pub mod scaled;
pub mod slopes;
pub mod table;
pub mod verdict;
