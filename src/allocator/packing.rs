//! Fits a few port or memory ranges together by backtracking.

use super::budget::Budget;
use super::layout::Slot;
use super::need::Needs;

/// The most steps that one packing may take.
const STEPS: u64 = 100_000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Packing {
    Done,
    Impossible,
    /// It took too long to tell.
    Unknown,
}

/// A slot that is still to be placed, and the spots that are left for it.
type Open = (usize, Vec<usize>);

/// Moves the slots to spots that do not clash, trying the ones that they have first.
pub(super) fn pack(slots: &mut [Slot], needs: &Needs, budget: &mut Budget) -> Packing {
    let open = |(index, slot): (usize, &Slot)| {
        let choices = slot.choices(needs);
        (index, (slot.spot..choices.end).chain(choices.start..slot.spot).collect())
    };
    let open: Vec<Open> = slots.iter().enumerate().map(open).collect();
    budget.spend(open.iter().map(|(_, spots)| 20 + slots.len() + spots.len()).sum());
    let has_aliases = slots
        .iter()
        .any(|slot| needs[slot.demand.need].spots().take(1).flatten().any(|part| part.decodes_10_bits));
    let is_alone = |slot: &Slot| slots.iter().filter(|other| other.unit == slot.unit).count() == 1;
    let swappable = slots.iter().map(|slot| !slot.fixed && (!has_aliases || is_alone(slot))).collect();
    let deadline = budget.spent() + STEPS;
    Packer { slots, swappable, needs, budget, deadline }.place(open)
}

struct Packer<'a, 'n> {
    slots: &'a mut [Slot],
    /// It could trade spots with a slot of the same need. Not so if it might lie on its own device's alias.
    swappable: Vec<bool>,
    needs: &'a Needs<'n>,
    budget: &'a mut Budget,
    deadline: u64,
}

impl Packer<'_, '_> {
    fn place(&mut self, mut open: Vec<Open>) -> Packing {
        let Some(tightest) = (0..open.len()).min_by_key(|&at| open[at].1.len()) else { return Packing::Done };
        let (index, spots) = open.swap_remove(tightest);
        for spot in spots {
            if self.budget.spent() > self.deadline || self.budget.is_spent() {
                return Packing::Unknown;
            }
            self.slots[index].spot = spot;
            match self.narrow(&open, self.slots[index]).map(|rest| self.place(rest)) {
                None | Some(Packing::Impossible) => {}
                Some(result) => return result,
            }
            // What failed for this slot would fail for its equals.
            for (other, spots) in &mut open {
                let equal = self.slots[*other].demand.need == self.slots[index].demand.need;
                if equal && self.swappable[index] && self.swappable[*other] {
                    spots.retain(|&left| left != spot);
                }
            }
        }
        Packing::Impossible
    }

    /// What is left for the open slots beside `placed`; `None` if one has nothing left.
    fn narrow(&mut self, open: &[Open], placed: Slot) -> Option<Vec<Open>> {
        let narrow = |(index, spots): &Open| {
            self.budget.spend(15 + 3 * spots.len());
            let mut left = spots.clone();
            left.retain(|&spot| !Slot { spot, ..self.slots[*index] }.clashes(&placed, self.needs));
            (!left.is_empty()).then_some((*index, left))
        };
        open.iter().map(narrow).collect()
    }
}
