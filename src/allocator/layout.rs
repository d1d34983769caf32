//! Gives demands their values. A newcomer may push others aside, but never out.

use super::budget::Budget;
use super::need::Needs;
use super::packing::{Packing, pack};
use super::way::Demand;
use crate::resource::Kind;

/// The most ranges that are rearranged at once.
const LARGEST_KNOT: usize = 48;

/// A demand and the spot that it has.
#[derive(Clone, Copy, Debug)]
pub(super) struct Slot {
    pub unit: usize,
    pub demand: Demand,
    pub spot: usize,
    /// It may not be pushed aside.
    pub fixed: bool,
}

impl Slot {
    pub(super) fn clashes(&self, other: &Self, needs: &Needs) -> bool {
        let theirs = needs[other.demand.need].spot(other.spot);
        needs[self.demand.need].spot(self.spot).iter().any(|a| {
            theirs.iter().any(|b| a.clashes(b, self.demand.device_of(a) == other.demand.device_of(b)))
        })
    }

    /// The spots that it may take.
    pub(super) fn choices(&self, needs: &Needs) -> std::ops::Range<usize> {
        if self.fixed { self.spot..self.spot + 1 } else { 0..needs[self.demand.need].count() }
    }
}

/// Demands of one kind for which no room was found together.
pub(super) struct Clash {
    pub kind: Kind,
    pub slots: Vec<Slot>,
    /// Every arrangement of their listed spots was ruled out.
    pub certain: bool,
}

/// Slots of which no two clash, kind by kind.
#[derive(Clone, Default)]
pub(super) struct Layout {
    pub slots: [Vec<Slot>; 4],
}

impl Layout {
    /// Adds all of a unit's demands, or none.
    pub(super) fn add(
        &mut self,
        unit: usize,
        demands: &[Demand],
        needs: &Needs,
        budget: &mut Budget,
    ) -> Result<(), Clash> {
        let slot = |&demand| Slot { unit, demand, spot: 0, fixed: false };
        let result = demands.iter().try_for_each(|demand| self.insert(slot(demand), needs, budget));
        result.inspect_err(|_| self.remove(unit, budget))
    }

    pub(super) fn remove(&mut self, unit: usize, budget: &mut Budget) {
        for slots in &mut self.slots {
            budget.spend(slots.len());
            slots.retain(|slot| slot.unit != unit);
        }
    }

    /// Moves a slot to `spot` for good, if the others can make way. Every slot keeps its index.
    pub(super) fn fix(
        &mut self,
        kind: Kind,
        index: usize,
        spot: usize,
        needs: &Needs,
        budget: &mut Budget,
    ) -> bool {
        let slots = &mut self.slots[kind as usize];
        if slots[index].spot != spot {
            let old = slots.swap_remove(index);
            let moved = self.insert(Slot { spot, fixed: true, ..old }, needs, budget).is_ok();
            let slots = &mut self.slots[kind as usize];
            slots.extend((!moved).then_some(old));
            let last = slots.len() - 1;
            slots.swap(index, last);
        }
        let slot = &mut self.slots[kind as usize][index];
        slot.fixed |= slot.spot == spot;
        slot.spot == spot
    }

    /// Appends a slot, or changes nothing.
    fn insert(&mut self, new: Slot, needs: &Needs, budget: &mut Budget) -> Result<(), Clash> {
        let kind = needs[new.demand.need].kind;
        let slots = &mut self.slots[kind as usize];
        if let Some(spot) = free_spot(new, slots, needs, budget) {
            slots.push(Slot { spot, ..new });
            return Ok(());
        }
        budget.spend(40 + slots.len());
        let all = [&slots[..], &[new]].concat();
        let rearranged =
            if kind.is_range() { untangle(all, needs, budget) } else { rematch(all, needs, budget) };
        *slots = rearranged.map_err(|(slots, certain)| Clash { kind, slots, certain })?;
        Ok(())
    }
}

/// The slots at their new spots; or those that clash, and whether that is certain.
type Rearranged = Result<Vec<Slot>, (Vec<Slot>, bool)>;

fn free_spot(slot: Slot, others: &[Slot], needs: &Needs, budget: &mut Budget) -> Option<usize> {
    // What blocks one spot, or what was placed right after it, most likely blocks the next.
    let mut blocker = 0;
    slot.choices(needs).find(|&spot| {
        let moved = Slot { spot, ..slot };
        let found = (blocker..others.len()).chain(0..blocker).find(|&other| {
            budget.spend(3);
            moved.clashes(&others[other], needs)
        });
        blocker = found.unwrap_or(blocker);
        found.is_none()
    })
}

/// Finds the last slot a line or a channel along an augmenting path, as in bipartite matching.
fn rematch(mut slots: Vec<Slot>, needs: &Needs, budget: &mut Budget) -> Rearranged {
    fn augment(index: usize, slots: &mut [Slot], asked: &mut Vec<usize>, needs: &Needs) -> bool {
        asked.push(index);
        let (slot, placed) = (slots[index], slots.len() - 1);
        slot.choices(needs).any(|spot| {
            let value = needs[slot.demand.need].value(spot);
            let holder = slots[..placed].iter().position(|s| needs[s.demand.need].value(s.spot) == value);
            let free =
                holder.is_none_or(|holder| !asked.contains(&holder) && augment(holder, slots, asked, needs));
            if free {
                slots[index].spot = spot;
            }
            free
        })
    }
    let mut asked = Vec::new();
    let matched = augment(slots.len() - 1, &mut slots, &mut asked, needs);
    budget.spend(4 * asked.len() * slots.len());
    if matched { Ok(slots) } else { Err((asked.iter().map(|&index| slots[index]).collect(), true)) }
}

/// Finds the last slot a range. Only a knot of slots is searched in full: at first the newcomer, then also
/// each one that the knot pushes aside and that finds no free spot. So ranges with many bases stay out of it.
fn untangle(mut slots: Vec<Slot>, needs: &Needs, budget: &mut Budget) -> Rearranged {
    let mut knot = vec![slots.len() - 1];
    loop {
        let mut placed: Vec<_> = knot.iter().map(|&index| slots[index]).collect();
        let packing =
            if knot.len() > LARGEST_KNOT { Packing::Unknown } else { pack(&mut placed, needs, budget) };
        if packing != Packing::Done {
            return Err((placed, packing == Packing::Impossible));
        }
        knot.iter().zip(&placed).for_each(|(&index, slot)| slots[index] = *slot);
        budget.spend(4 * slots.len() * knot.len());
        let mut pushed = Vec::new();
        for (index, slot) in slots.iter().enumerate().filter(|(index, _)| !knot.contains(index)) {
            if placed[..knot.len()].iter().any(|other| slot.clashes(other, needs)) {
                pushed.push(index);
            } else {
                placed.push(*slot);
            }
        }
        let before = knot.len();
        for index in pushed {
            match free_spot(slots[index], &placed, needs, budget) {
                Some(spot) => {
                    slots[index].spot = spot;
                    placed.push(slots[index]);
                }
                None => knot.push(index),
            }
        }
        if knot.len() == before {
            return Ok(slots);
        }
    }
}
