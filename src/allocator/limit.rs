//! What a clash teaches about every plan.
//!
//! Four cards that each need one of DMA 0, 1 and 3 show that those three channels are scarce. The lesson is
//! not "these four clash" but "all ways together may use three of them": Hall's condition for a matching. It
//! holds for any set of values, ports too, and covers every other card and every equal one at once.

use super::budget::Budget;
use super::layout::{Clash, Slot};
use super::need::{Need, Needs, Part};
use super::packing::{Packing, pack};
use super::problem::Problem;
use super::way::Way;
use crate::resource::Kind;

/// The most values that one limit counts.
const MOST_VALUES: usize = 100;
/// The most spots that are searched for such values.
const MOST_SPOTS: usize = 400;

/// Something of which the chosen ways may use only so much.
pub(super) struct Limit {
    pub capacity: u8,
    /// Each unit that may use it, with how much each of its ways does.
    pub users: Vec<(usize, Vec<u8>)>,
}

impl Limit {
    /// A limit that `choice` breaks, and whether every legal plan is sure to keep it.
    pub(super) fn learn(
        mut clash: Clash,
        choice: &[usize],
        problem: &Problem,
        budget: &mut Budget,
    ) -> (Self, bool) {
        let needs = &problem.needs;
        if clash.kind.is_range() && clash.certain {
            drop_bystanders(&mut clash.slots, needs, budget);
        }
        let listed = clash.slots.iter().map(|slot| &needs[slot.demand.need]).filter(|need| !need.abridged);
        let spots: Vec<_> = listed.flat_map(Need::spots).take(MOST_SPOTS).collect();
        let starts = starts(&spots, budget);
        let fewest = clash.kind.is_range().then(|| piercing(spots, &starts, budget));
        for values in fewest.iter().chain([&starts]).filter(|values| values.len() <= MOST_VALUES) {
            let limit = Self::on_values(clash.kind, values, problem, budget);
            if !limit.allows(choice) {
                return (limit, true);
            }
        }
        let certain = clash.certain && clash.slots.iter().all(|slot| !needs[slot.demand.need].abridged);
        (Self::against(&clash.slots, choice, problem, budget), certain)
    }

    pub(super) fn allows(&self, choice: &[usize]) -> bool {
        let used: usize = self.users.iter().map(|(unit, uses)| usize::from(uses[choice[*unit]])).sum();
        used <= self.capacity.into()
    }

    /// Each of these values can be given out once.
    fn on_values(kind: Kind, values: &[u64], problem: &Problem, budget: &mut Budget) -> Self {
        let least = |need: &Need| if need.kind == kind { least_use(need, values, budget) } else { (0, 0) };
        let least: Vec<_> = problem.needs.all().iter().map(least).collect();
        let mut used_by = |way: &Way| {
            budget.spend(2 + way.demands.len());
            // A device may lie on its own aliases, so those do not add up.
            let (direct, aliased) = way.demands.iter().fold((0, 0), |(direct, aliased), demand| {
                (direct + least[demand.need].0, least[demand.need].1.max(aliased))
            });
            saturated(direct.max(aliased))
        };
        let mut users = Vec::new();
        for (index, unit) in problem.units.iter().enumerate() {
            let uses: Vec<u8> = unit.ways.iter().map(&mut used_by).collect();
            if uses.iter().any(|&amount| amount > 0) {
                users.push((index, uses));
            }
        }
        Self { capacity: saturated(values.len()), users }
    }

    /// The last resort: not all of these units can have these demands, or stricter ones.
    fn against(slots: &[Slot], choice: &[usize], problem: &Problem, budget: &mut Budget) -> Self {
        let mut users: Vec<(usize, Vec<u8>)> = Vec::new();
        for &Slot { unit, .. } in slots {
            if users.iter().all(|(user, _)| *user != unit) {
                let demands: Vec<_> = slots.iter().filter(|s| s.unit == unit).map(|s| s.demand).collect();
                let is_guilty = |(index, way): (usize, &Way)| {
                    u8::from(index == choice[unit] || way.encloses(&demands, &problem.needs, budget))
                };
                users.push((unit, problem.units[unit].ways.iter().enumerate().map(is_guilty).collect()));
            }
        }
        Self { capacity: saturated(users.len() - 1), users }
    }
}

fn saturated(amount: usize) -> u8 {
    amount.try_into().unwrap_or(u8::MAX)
}

/// Drops each slot without which the rest still clash.
fn drop_bystanders(slots: &mut Vec<Slot>, needs: &Needs, budget: &mut Budget) {
    for index in (1..slots.len()).rev() {
        let mut rest = slots.clone();
        rest.remove(index);
        if pack(&mut rest, needs, budget) == Packing::Impossible {
            slots.remove(index);
        }
    }
}

/// Every value at which a part starts.
fn starts(spots: &[&[Part]], budget: &mut Budget) -> Vec<u64> {
    let mut starts = Vec::new();
    for part in spots.iter().copied().flatten() {
        budget.spend(4);
        if let Err(at) = starts.binary_search(&part.span.first()) {
            starts.insert(at, part.span.first());
        }
    }
    starts
}

/// A few of the values, such that every spot takes one.
fn piercing(mut spots: Vec<&[Part]>, values: &[u64], budget: &mut Budget) -> Vec<u64> {
    let takes = |spot: &[Part], value: u64| spot.iter().any(|part| part.answers_at(value));
    let mut chosen = Vec::new();
    while !spots.is_empty() && !budget.is_spent() {
        budget.spend(spots.len() * values.len());
        let hits = |value: &&u64| spots.iter().filter(|spot| takes(spot, **value)).count();
        let Some(&best) = values.iter().rev().max_by_key(hits) else { break };
        spots.retain(|spot| !takes(spot, best));
        chosen.push(best);
    }
    chosen
}

/// How many of the values a need takes wherever it goes: directly, and counting its aliases.
fn least_use(need: &Need, values: &[u64], budget: &mut Budget) -> (usize, usize) {
    if need.abridged || need.count() == 0 {
        return (0, 0);
    }
    let (mut direct, mut aliased) = (values.len(), values.len());
    for spot in need.spots() {
        budget.spend(2 * values.len() * spot.len());
        aliased = aliased.min(values.iter().filter(|&&v| spot.iter().any(|p| p.answers_at(v))).count());
        if aliased == 0 {
            return (0, 0);
        }
        direct = direct.min(values.iter().filter(|&&v| spot.iter().any(|p| p.span.contains(v))).count());
    }
    (direct, aliased)
}
