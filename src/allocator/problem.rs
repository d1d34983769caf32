//! The candidates as the search sees them: units, each of which takes exactly one of its ways.

use super::budget::Budget;
use super::goal::{Cost, FAULTS, Order, Weights};
use super::need::Needs;
use super::way::{Way, WayFinder};
use super::{Candidate, Follows, Leader};
use crate::resource::Claim;

/// The most spots that one need lists: enough for every even port that ten bits can address.
const MOST_SPOTS: usize = 512;
/// The most combinations of a leader's and a follower's ways. An AWE64 has 27.
const MOST_PAIRINGS: usize = 512;

/// A device, or a leader together with its follower.
pub(super) struct Unit {
    /// The candidate; of a pair, the leader.
    pub device: usize,
    /// Earlier sets first. The last one leaves everything out.
    pub ways: Vec<Way>,
    /// The ways that no other beats in both cost and demands, cheapest first. The best plan needs no others.
    pub useful: Vec<usize>,
}

impl Unit {
    pub(super) fn left_out(&self) -> usize {
        self.ways.len() - 1
    }
}

pub(super) struct Problem<'a> {
    pub needs: Needs<'a>,
    pub units: Vec<Unit>,
    /// Nothing had to be simplified, so the best plan for these units is the best for the candidates.
    pub faithful: bool,
}

impl<'a> Problem<'a> {
    pub(super) fn new(candidates: &[Candidate], taken: &'a [Claim], budget: &mut Budget) -> Self {
        let mut needs = Needs::new(&mut taken.iter(), MOST_SPOTS);
        let mut finder = WayFinder { needs: &mut needs, budget, complete: true };
        let mut ways: Vec<_> =
            (0..).zip(candidates).map(|(device, who)| finder.of_device(device, who)).collect();
        let mut paired = vec![false; candidates.len()];
        for (follower, who) in candidates.iter().enumerate() {
            let Some(Follows { leader: Leader::Candidate(leader), offset }) = who.follows else { continue };
            let can_pair = leader != follower
                && paired.get(leader) == Some(&false)
                && !paired[follower]
                && ways[leader].len() * ways[follower].len() <= MOST_PAIRINGS
                && !finder.budget.is_overdrawn();
            if can_pair {
                let behind = std::mem::take(&mut ways[follower]);
                ways[leader] = finder.of_pair(&ways[leader], &behind, offset);
                (paired[leader], paired[follower]) = (true, true);
            }
            finder.complete &= can_pair;
        }
        let faithful = finder.complete;
        let units = (0..).zip(ways).filter(|(_, ways)| !ways.is_empty());
        let units = units.map(|(device, ways)| Unit { device, useful: useful(&ways, &needs, budget), ways });
        Self { units: units.collect(), needs, faithful }
    }

    /// Gives every way its cost under this order of faults.
    pub(super) fn weigh(&mut self, order: &Order) {
        let mut most = [0; FAULTS];
        for unit in &self.units {
            for (fault, most) in most.iter_mut().enumerate() {
                *most += Cost::from(unit.ways.iter().map(|way| way.faults.0[fault]).max().unwrap_or(0));
            }
        }
        let weights = Weights::new(order, &most);
        self.faithful &= weights.complete;
        for Unit { ways, useful, .. } in &mut self.units {
            ways.iter_mut().for_each(|way| way.cost = weights.cost(&way.faults));
            sort_by_cost(useful, &|way| ways[way].cost);
        }
    }

    /// The units, those that cost most to leave out first, and equal ones by `tie`.
    pub(super) fn by_weight(&self, tie: &dyn Fn(usize) -> Cost) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.units.len()).collect();
        sort_by_cost(&mut order, tie);
        sort_by_cost(&mut order, &|unit| Cost::MAX - self.way(unit, self.units[unit].left_out()).cost);
        order
    }

    pub(super) fn way(&self, unit: usize, way: usize) -> &Way {
        &self.units[unit].ways[way]
    }
}

/// A stable sort. All sorting goes through here, since each use of a generic sort adds kilobytes of code.
pub(super) fn sort_by_cost(items: &mut [usize], cost: &dyn Fn(usize) -> Cost) {
    items.sort_by_key(|&item| cost(item));
}

fn useful(ways: &[Way], needs: &Needs, budget: &mut Budget) -> Vec<usize> {
    let mut beats = |a: usize, b: usize| {
        budget.spend(4);
        ways[a].faults.are_within(&ways[b].faults)
            && !budget.is_spent()
            && ways[b].encloses(&ways[a].demands, needs, budget)
    };
    let mut useful: Vec<usize> = Vec::new();
    for way in 0..ways.len() {
        if !useful.iter().any(|&other| beats(other, way)) {
            useful.retain(|&other| !beats(way, other));
            useful.push(way);
        }
    }
    useful
}
