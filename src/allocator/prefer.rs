//! Chooses among plans that are equally good: earlier sets, then the values that people expect.
//!
//! Devices are served one after another, and none loses anything to a later one.

use super::custom::{MOST_RELUCTANT, customary, is_sound, reluctance};
use super::goal::Cost;
use super::layout::Slot;
use super::problem::sort_by_cost;
use super::search::{Broken, Search};
use super::{Candidate, Follows, Leader, Rank};
use crate::resource::Kind;

/// Moves each unit to its earliest way that keeps the plan as good, if need be at one later unit's expense.
pub(super) fn earlier_sets(search: &mut Search, candidates: &[Candidate]) {
    let units = &search.problem.units;
    let turns: Vec<_> = units.iter().map(|unit| turn(&candidates[unit.device])).collect();
    let mut order: Vec<usize> = (0..units.len()).collect();
    sort_by_cost(&mut order, &|unit| turns[unit]);
    let mut served = vec![false; order.len()];
    for unit in order {
        served[unit] = true;
        for way in 0..search.best.choice[unit] {
            if search.budget.is_spent() || advance(search, unit, way, &served) {
                break;
            }
        }
    }
}

fn turn(who: &Candidate) -> Cost {
    Cost::from(who.rank == Rank::Idle) << 2 | Cost::from(!who.main) << 1 | Cost::from(!is_sound(who))
}

fn advance(search: &mut Search, unit: usize, way: usize, served: &[bool]) -> bool {
    let present = |search: &Search, unit: usize| search.problem.way(unit, search.best.choice[unit]).cost;
    let Some(saving) = present(search, unit).checked_sub(search.problem.way(unit, way).cost) else {
        return false;
    };
    let Err(broken) = change(search, &[(unit, way)]) else { return true };
    for other in search.culprits(broken).into_iter().filter(|&other| !served[other]) {
        let affordable = present(search, other) + saving;
        for instead in 0..search.problem.units[other].ways.len() {
            search.budget.spend(2);
            if search.problem.way(other, instead).cost <= affordable
                && !search.budget.is_spent()
                && change(search, &[(unit, way), (other, instead)]).is_ok()
            {
                return true;
            }
        }
    }
    false
}

/// Gives these units these ways, all or none.
fn change(search: &mut Search, changes: &[(usize, usize)]) -> Result<(), Broken> {
    let mut choice = search.best.choice.clone();
    search.budget.spend(20 + choice.len() / 4);
    changes.iter().for_each(|&(unit, way)| choice[unit] = way);
    changes.iter().try_for_each(|&(unit, _)| search.check(&choice, unit))?;
    let mut trial = search.best.clone();
    changes.iter().for_each(|&(unit, _)| search.leave_out(&mut trial, unit));
    changes.iter().try_for_each(|&(unit, way)| search.place(&mut trial, unit, way))?;
    search.best = trial;
    Ok(())
}

/// Fixes every value: first those that a device has now or is expected at, then a sound card's customary
/// ones, then the rest away from legacy devices.
pub(super) fn usual_values(search: &mut Search, candidates: &[Candidate]) {
    let sound: Vec<_> = candidates.iter().map(is_sound).collect();
    for kind in Kind::ALL {
        let (slots, needs) = (search.best.layout.slots[kind as usize].clone(), &search.problem.needs);
        let mut order: Vec<usize> = (0..slots.len()).collect();
        sort_by_cost(&mut order, &|index| {
            let ([device, _], [register, _]) = (slots[index].demand.devices, slots[index].demand.registers);
            let is_idle = candidates[device].rank == Rank::Idle;
            Cost::from(is_idle) << 97
                | Cost::from(!sound[device]) << 96
                | (device as Cost) << 32
                | Cost::from(register)
        });
        let lengths: Vec<_> =
            slots.iter().map(|s| needs[s.demand.need].spot(s.spot)[0].span.length()).collect();
        let mut values = Values { search, kind };
        for &index in &order {
            let ([device, _], [register, _]) = (slots[index].demand.devices, slots[index].demand.registers);
            let now = candidates[device].current.iter().find(|r| r.kind == kind && r.index == register);
            now.inspect(|now| values.try_value(index, now.first));
        }
        for &index in order.iter().filter(|&&index| sound[slots[index].demand.devices[0]]) {
            customary(kind, lengths[index]).iter().for_each(|&value| values.try_value(index, value));
        }
        for &index in &order {
            values.try_following(index, candidates);
            values.settle(index);
        }
    }
}

struct Values<'a, 's> {
    search: &'a mut Search<'s>,
    kind: Kind,
}

impl Values<'_, '_> {
    fn slot(&self, index: usize) -> Slot {
        self.search.best.layout.slots[self.kind as usize][index]
    }

    fn try_spot(&mut self, index: usize, spot: usize) {
        if !self.slot(index).fixed && !self.search.budget.is_spent() {
            let Search { best, problem, budget, .. } = self.search;
            best.layout.fix(self.kind, index, spot, &problem.needs, budget);
        }
    }

    fn try_value(&mut self, index: usize, value: u64) {
        if let Some(spot) = self.search.problem.needs[self.slot(index).demand.need].spot_at(value) {
            self.try_spot(index, spot);
        }
    }

    /// Serves a follower that could not be made one unit with its leader, such as a second one.
    fn try_following(&mut self, index: usize, candidates: &[Candidate]) {
        let demand = self.slot(index).demand;
        if let Some(Follows { leader: Leader::Candidate(leader), offset }) =
            candidates[demand.devices[0]].follows
            && (self.kind, demand.registers[0]) == (Kind::Io, 0)
            && !self.search.budget.is_spent()
        {
            let slots = &self.search.best.layout.slots[Kind::Io as usize];
            self.search.budget.spend(4 * slots.len());
            let mut given = slots.iter().flat_map(|s| s.demand.resources(s.spot, &self.search.problem.needs));
            let ahead = given.find(|(device, resource)| *device == leader && resource.index == 0);
            drop(given);
            ahead.inspect(|(_, port)| self.try_value(index, port.first + u64::from(offset)));
        }
    }

    fn settle(&mut self, index: usize) {
        let need = self.slot(index).demand.need;
        for level in 0..=MOST_RELUCTANT {
            for spot in 0..self.search.problem.needs[need].count() {
                if self.slot(index).fixed || self.search.budget.is_spent() {
                    return;
                }
                self.search.budget.spend(15);
                if reluctance(self.kind, self.search.problem.needs[need].spot(spot)) == level {
                    self.try_spot(index, spot);
                }
            }
        }
    }
}
