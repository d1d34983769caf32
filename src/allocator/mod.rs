//! The search for the best plan: a pure function from what devices accept and what is taken to what each gets.

mod first_fit;
mod request;
mod system;

pub use first_fit::plan;
pub use request::{Candidate, Follows, Leader, Outcome, Placement, Plan, Rank, main_function};
pub use system::system_claims;
