//! A group of units that share limits, laid out for [`beam`](super::beam): one stage for each unit.

use super::budget::Budget;
use super::goal::Cost;
use super::limit::Limit;
use super::problem::Problem;

/// The most entries in a group's tables of surcharges.
const MOST_SURCHARGES: usize = 60_000;

/// One of a unit's useful ways.
pub(super) struct Move {
    pub way: usize,
    /// What it costs more than the unit's cheapest.
    pub cost: Cost,
    /// How much it uses of each of the stage's shares.
    pub uses: Vec<u8>,
}

/// A unit's part in one limit.
pub(super) struct Share {
    /// Which of the group's limits.
    pub limit: usize,
    /// The most that later stages could use. To have more left than this makes no difference.
    pub ceiling: u8,
    /// For each amount left, the least that later stages must pay because of this limit alone.
    pub surcharges: Vec<Cost>,
}

pub(super) struct Stage {
    pub unit: usize,
    pub moves: Vec<Move>,
    pub shares: Vec<Share>,
}

pub(super) struct Stages {
    pub stages: Vec<Stage>,
    /// How each limit stands before the first stage.
    pub start: Vec<Share>,
}

impl Stages {
    /// `None` if the tables would take too much memory or time.
    pub(super) fn new(
        units: &[usize],
        limits: &[&Limit],
        problem: &Problem,
        budget: &mut Budget,
    ) -> Option<Self> {
        let entries: usize = limits.iter().map(|l| l.users.len() * (usize::from(l.capacity) + 1)).sum();
        if entries > MOST_SURCHARGES {
            return None;
        }
        let mut ahead: Vec<_> =
            (0..limits.len()).map(|limit| Share { limit, ceiling: 0, surcharges: vec![0] }).collect();
        let mut stages = Vec::new();
        for &unit in units.iter().rev() {
            if budget.is_spent() {
                return None;
            }
            let (ways, useful) = (&problem.units[unit].ways, &problem.units[unit].useful);
            let cheapest = ways[useful[0]].cost;
            let moves =
                useful.iter().map(|&way| Move { way, cost: ways[way].cost - cheapest, uses: Vec::new() });
            let mut stage = Stage { unit, moves: moves.collect(), shares: Vec::new() };
            for (limit, later) in limits.iter().zip(&mut ahead) {
                budget.spend(limit.users.len() / 2);
                if let Some((_, uses)) = limit.users.iter().find(|(user, _)| *user == unit) {
                    let earlier = later.preceded_by(&stage.moves, uses, limit.capacity);
                    budget.spend(30 + 2 * stage.moves.len() * (earlier.surcharges.len() + 2));
                    stage.moves.iter_mut().for_each(|step| step.uses.push(uses[step.way]));
                    stage.shares.push(std::mem::replace(later, earlier));
                }
            }
            stages.push(stage);
        }
        stages.reverse();
        Some(Self { stages, start: ahead })
    }
}

impl Share {
    /// The same table for one stage earlier: a knapsack with one choice for each unit.
    fn preceded_by(&self, moves: &[Move], uses: &[u8], capacity: u8) -> Self {
        let most = moves.iter().map(|step| uses[step.way]).max().unwrap_or(0);
        let ceiling = self.ceiling.saturating_add(most).min(capacity);
        let surcharge = |left: u8| {
            let total = |step: &Move| {
                let left = left.checked_sub(uses[step.way])?.min(self.ceiling);
                Some(step.cost + self.surcharges[usize::from(left)])
            };
            moves.iter().filter_map(total).min().unwrap_or(0)
        };
        Self { limit: self.limit, ceiling, surcharges: (0..=ceiling).map(surcharge).collect() }
    }
}
