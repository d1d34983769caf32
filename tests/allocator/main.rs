//! The allocator, judged by a checker and an exhaustive oracle that share no code with it.

mod cards;
mod checker;
mod limits;
mod oracle;
mod puzzles;
mod random;
mod reasons;
mod situations;

use pnpd::Code;
use pnpd::internals::allocator::{Candidate, Plan, plan};
use pnpd::internals::resource::{Claim, summarize};

/// The plan, once it has passed the checker.
fn checked(candidates: &[Candidate], taken: &[Claim]) -> Plan {
    let plan = plan(candidates, taken);
    checker::check(candidates, taken, &plan);
    plan
}

/// What each device gets from a plan that is proved best.
fn values(candidates: &[Candidate], taken: &[Claim]) -> Vec<String> {
    let plan = checked(candidates, taken);
    assert!(plan.proved);
    let placements = plan.outcomes.into_iter().map(|outcome| outcome.placement);
    placements.map(|placed| placed.map_or("left out".into(), |placed| summarize(&placed.resources))).collect()
}

fn reason(candidates: &[Candidate], taken: &[Claim], device: usize) -> (Code, String) {
    let reason = checked(candidates, taken).outcomes.remove(device).reason.expect("a reason");
    (reason.code(), reason.message().into())
}
