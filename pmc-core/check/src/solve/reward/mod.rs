//! Questions on a continuous-time chain with a bound on the accumulated reward. Read `occupation` first.
//!
//! | file | question |
//! | --- | --- |
//! | `duality` | a bound on the reward alone, which becomes a bound on time |
//! | `occupation` | upper bounds on both time and the reward, by Sericola's method |
//! | `crossing` | intervals of time and reward that also have lower bounds |
//! | `approximate` | upper bounds on both, by two approximations without an error bound |

pub mod approximate;
pub mod crossing;
pub mod duality;
pub mod occupation;
