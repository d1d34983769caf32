//! The search for the best plan: a pure function from what devices accept and what is taken to what each gets.
//!
//! Descriptors become [`need`]s, sets become [`way`]s, and the [`goal`] gives each way a cost. The [`search`]
//! chooses ways with a [`beam`], gives them values in a [`layout`], and learns a [`limit`] from each clash.
//! [`prefer`] then chooses among equals, and [`reason`] explains. `docs/allocation.md` has the rules.

mod beam;
mod budget;
mod custom;
mod goal;
mod greedy;
mod layout;
mod limit;
mod need;
mod packing;
mod plan;
mod prefer;
mod problem;
mod reason;
mod remedy;
mod request;
mod search;
mod shortage;
mod stages;
mod system;
mod way;
mod wording;

pub use plan::plan;
pub use request::{Candidate, Follows, Leader, Outcome, Placement, Plan, Rank, main_function};
pub use system::system_claims;
