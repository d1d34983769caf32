//! Chooses the cheapest ways that keep the known limits, by dynamic programming.
//!
//! After each unit, all that matters for the rest is how much is left of each limit. Partial choices that
//! leave the same are one state, and only the cheapest goes on; this is what makes equal cards cheap. States
//! that cannot beat the best plan so far are dropped. If more than `width` remain, the most promising go on,
//! and the answer is no longer sure to be the cheapest.

use super::budget::Budget;
use super::goal::Cost;
use super::problem::sort_by_cost;
use super::stages::{Stage, Stages};

/// The most states that one stage may make.
const MOST_STATES: usize = 1 << 14;
/// The most bytes that they may take for what is left of the limits.
const MOST_BYTES: usize = 1 << 19;

/// The state that another came from, and the move that led from it.
type Link = (u16, u16);

struct State {
    cost: Cost,
    /// The least that the later stages will add.
    surcharge: Cost,
    link: Link,
}

#[derive(Default)]
struct Layer {
    states: Vec<State>,
    /// For each state, what is left of each limit.
    left: Vec<u8>,
}

/// Changes `choice` for the group's units to a cheaper one, if it finds one. True if none is cheaper still.
pub(super) fn improve(
    group: &Stages,
    choice: &mut [usize],
    present: Cost,
    width: usize,
    budget: &mut Budget,
) -> bool {
    let mut beam = Beam {
        tables: group.start.iter().map(|share| &share.surcharges[..]).collect(),
        to_beat: present,
        exhaustive: true,
    };
    let mut layer = Layer {
        states: vec![State { cost: 0, surcharge: 0, link: (0, 0) }],
        left: group.start.iter().map(|share| share.ceiling).collect(),
    };
    let mut links: Vec<Vec<Link>> = Vec::new();
    for stage in &group.stages {
        layer = beam.advance(&layer, stage, budget);
        beam.trim(&mut layer, width, budget);
        if layer.states.is_empty() || budget.is_spent() {
            return beam.exhaustive && layer.states.is_empty();
        }
        links.push(layer.states.iter().map(|state| state.link).collect());
    }
    // Nothing is left to use a limit, so all states have become one.
    let mut state = 0;
    for (stage, links) in group.stages.iter().zip(&links).rev() {
        let (parent, step) = links[state];
        choice[stage.unit] = stage.moves[usize::from(step)].way;
        state = parent.into();
    }
    beam.exhaustive
}

struct Beam<'a> {
    /// Each limit's surcharges for the stages still to come.
    tables: Vec<&'a [Cost]>,
    to_beat: Cost,
    exhaustive: bool,
}

impl<'a> Beam<'a> {
    fn advance(&mut self, layer: &Layer, stage: &'a Stage, budget: &mut Budget) -> Layer {
        stage.shares.iter().for_each(|share| self.tables[share.limit] = &share.surcharges);
        let size = self.tables.len();
        let most = (layer.states.len() * stage.moves.len()).min(MOST_STATES).min(MOST_BYTES / size.max(1));
        let mut index = Index(vec![None; (2 * most).next_power_of_two()]);
        let mut next = Layer::default();
        let mut left = vec![0; size];
        for (parent, state) in (0..=u16::MAX).zip(&layer.states) {
            let before = layer.left_of(parent.into(), size);
            'moves: for (number, step) in (0..=u16::MAX).zip(&stage.moves) {
                budget.spend(4 + stage.shares.len());
                let (cost, link) = (state.cost + step.cost, (parent, number));
                left.copy_from_slice(before);
                for (share, &amount) in stage.shares.iter().zip(&step.uses) {
                    let Some(rest) = before[share.limit].checked_sub(amount) else { continue 'moves };
                    left[share.limit] = rest.min(share.ceiling);
                    if cost + share.surcharges[usize::from(left[share.limit])] >= self.to_beat {
                        continue 'moves;
                    }
                }
                budget.spend(12 + size);
                let entry = index.entry(&left, &next);
                if let Some(known) = entry.map(|known| &mut next.states[usize::from(known)]) {
                    if cost < known.cost {
                        (known.cost, known.link) = (cost, link);
                    }
                    continue;
                }
                let surcharges = self.tables.iter().zip(&left).map(|(table, &left)| table[usize::from(left)]);
                let surcharge = surcharges.max().unwrap_or(0);
                if cost + surcharge >= self.to_beat {
                    continue;
                } else if next.states.len() == most {
                    self.exhaustive = false;
                    return next;
                }
                *entry = next.states.len().try_into().ok();
                next.states.push(State { cost, surcharge, link });
                next.left.extend_from_slice(&left);
            }
        }
        next
    }

    fn trim(&mut self, layer: &mut Layer, width: usize, budget: &mut Budget) {
        if layer.states.len() <= width {
            return;
        }
        self.exhaustive = false;
        budget.spend(4 * layer.states.len() * layer.states.len().ilog2() as usize);
        let mut order: Vec<usize> = (0..layer.states.len()).collect();
        sort_by_cost(&mut order, &|state| layer.states[state].cost + layer.states[state].surcharge);
        let mut kept = Layer::default();
        for &state in &order[..width] {
            kept.states.push(State { ..layer.states[state] });
            kept.left.extend_from_slice(layer.left_of(state, self.tables.len()));
        }
        *layer = kept;
    }
}

impl Layer {
    fn left_of(&self, state: usize, size: usize) -> &[u8] {
        &self.left[state * size..][..size]
    }
}

/// A layer's states by what they leave: a table with open addressing that is never more than half full.
struct Index(Vec<Option<u16>>);

impl Index {
    fn entry(&mut self, left: &[u8], layer: &Layer) -> &mut Option<u16> {
        let hash = left.iter().fold(0u32, |hash, &byte| hash.wrapping_mul(33).wrapping_add(byte.into()));
        let mask = self.0.len() - 1;
        let mut at = (hash.wrapping_mul(0x9e37_79b1) >> 16) as usize & mask;
        while self.0[at].is_some_and(|state| layer.left_of(state.into(), left.len()) != left) {
            at = (at + 1) & mask;
        }
        &mut self.0[at]
    }
}
