//! The allocator's tasks, in order, and the steps that each may take.

use super::budget::Budget;
use super::goal::{MAKING_ROOM, WANTED_FIRST};
use super::problem::Problem;
use super::reason::Explainer;
use super::search::Search;
use super::{Candidate, Outcome, Placement, Plan, Rank, greedy, prefer};
use crate::resource::Claim;

const STEPS_TO_PREPARE: u64 = 4_000_000;
const STEPS_TO_SEARCH: u64 = 24_000_000;
const STEPS_FOR_EACH_FALLBACK: u64 = 4_000_000;
const STEPS_TO_MAKE_ROOM: u64 = 8_000_000;
const STEPS_FOR_EACH_PREFERENCE: u64 = 2_000_000;
const STEPS_TO_EXPLAIN: u64 = 4_000_000;

/// Decides what each candidate gets. `taken` must include the [`system_claims`](super::system_claims).
pub fn plan(candidates: &[Candidate], taken: &[Claim]) -> Plan {
    let mut budget = Budget::default();
    let (placements, proved) = place(candidates, taken, &mut budget);
    budget.allow(STEPS_TO_EXPLAIN);
    let explainer = Explainer::new(candidates, &placements, taken, budget.spent());
    let outcome = |(device, placement): (usize, &Option<Placement>)| Outcome {
        placement: placement.clone(),
        reason: explainer.reason(device, &mut budget),
    };
    let outcomes = placements.iter().enumerate().map(outcome).collect();
    Plan { outcomes, proved, steps: budget.spent() + explainer.trial_steps() }
}

/// What each candidate gets, and whether that is proved best.
pub(super) fn place(
    candidates: &[Candidate],
    taken: &[Claim],
    budget: &mut Budget,
) -> (Vec<Option<Placement>>, bool) {
    budget.allow(STEPS_TO_PREPARE);
    let mut search = Search::new(Problem::new(candidates, taken, budget), budget);
    search.budget.allow(STEPS_TO_SEARCH);
    let mut proved = search.run(&WANTED_FIRST);
    if !proved {
        for fallback in [greedy::top_up, greedy::modest_first] {
            search.budget.allow(STEPS_FOR_EACH_FALLBACK);
            fallback(&mut search);
        }
    }
    if can_make_room(candidates, &placements(&search, candidates.len())) {
        search.budget.allow(STEPS_TO_MAKE_ROOM);
        proved = search.run(&MAKING_ROOM);
    }
    search.budget.allow(STEPS_FOR_EACH_PREFERENCE);
    prefer::earlier_sets(&mut search, candidates);
    search.budget.allow(STEPS_FOR_EACH_PREFERENCE);
    prefer::usual_values(&mut search, candidates);
    (placements(&search, candidates.len()), proved)
}

/// Some devices are wanted and all of them have a place, but an idle main function has none.
fn can_make_room(candidates: &[Candidate], placements: &[Option<Placement>]) -> bool {
    let left_out =
        || candidates.iter().zip(placements).filter(|(_, placed)| placed.is_none()).map(|(who, _)| who);
    candidates.iter().any(|who| who.rank != Rank::Idle)
        && left_out().all(|who| who.rank == Rank::Idle)
        && left_out().any(|who| who.main)
}

fn placements(Search { problem, best, .. }: &Search, devices: usize) -> Vec<Option<Placement>> {
    let mut placements = vec![None; devices];
    for (unit, &way) in best.choice.iter().enumerate() {
        for &(device, configuration) in &problem.way(unit, way).configurations {
            placements[device] = Some(Placement { configuration, resources: Vec::new() });
        }
    }
    for slot in best.layout.slots.iter().flatten() {
        for (device, resource) in slot.demand.resources(slot.spot, &problem.needs) {
            if let Some(Placement { resources, .. }) = &mut placements[device] {
                resources.insert(resources.partition_point(|earlier| *earlier < resource), resource);
            }
        }
    }
    placements
}
