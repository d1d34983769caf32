//! The best score, found by trying every plan.

use pnpd::internals::allocator::{Candidate, Placement, Rank};
use pnpd::internals::resource::{Claim, Descriptor, Resource};

use crate::checker::{Use, collide, dropped_irqs, is_astray, uses};

/// How far a plan falls short, for the pinned and wanted devices or for the idle ones.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Shortfall {
    mains_left_out: usize,
    main_priorities: usize,
    left_out: usize,
    astray: usize,
    other_priorities: usize,
    irqs_dropped: usize,
}

/// Less is better, field by field.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Score {
    active_left_out: usize,
    pinned_left_out: usize,
    wanted: Shortfall,
    idle: Shortfall,
    moves: usize,
}

pub fn score(candidates: &[Candidate], placements: &[Option<&Placement>]) -> Score {
    let mut score = Score::default();
    for (who, placement) in candidates.iter().zip(placements) {
        let class = if who.rank == Rank::Idle { &mut score.idle } else { &mut score.wanted };
        let Some(placement) = placement else {
            class.left_out += 1;
            class.mains_left_out += usize::from(who.main);
            score.active_left_out += usize::from(!who.current.is_empty());
            score.pinned_left_out += usize::from(who.rank == Rank::Pinned);
            continue;
        };
        let priorities = if who.main { &mut class.main_priorities } else { &mut class.other_priorities };
        *priorities += who.configurations[placement.configuration].priority as usize;
        class.astray += usize::from(is_astray(who, placement, placements));
        class.irqs_dropped += dropped_irqs(who, placement);
        score.moves += usize::from(!who.current.is_empty() && who.current != placement.resources);
    }
    score
}

/// Every legal placement of a device on its own. Only for descriptors with few values.
pub fn alternatives(who: &Candidate, taken: &[Claim]) -> Vec<(Placement, Vec<Use>)> {
    let mut found = Vec::new();
    for (configuration, set) in who.configurations.iter().enumerate() {
        let mut lists: Vec<Vec<Resource>> = vec![Vec::new()];
        for (index, descriptor) in set.indexed().filter(|(_, descriptor)| !descriptor.is_null()) {
            let values: Vec<u64> = match descriptor {
                Descriptor::Io(io) => io.bases.iter().map(u64::from).collect(),
                Descriptor::Memory(memory) => memory.bases.iter().map(u64::from).collect(),
                _ => (0..16).filter(|&value| descriptor.offers(value)).collect(),
            };
            let at = |first| Resource {
                kind: descriptor.kind(),
                index,
                first,
                last: first + descriptor.length() - 1,
            };
            let longer = lists.iter().flat_map(|list| values.iter().map(|&v| [&list[..], &[at(v)]].concat()));
            let without = lists.iter().filter(|_| matches!(descriptor, Descriptor::Irq(irq) if irq.optional));
            lists = longer.chain(without.cloned()).collect();
        }
        for mut resources in lists {
            resources.sort();
            let placement = Placement { configuration, resources };
            found.extend(uses(who, &placement, taken).map(|uses| (placement, uses)));
        }
    }
    found
}

pub fn best(candidates: &[Candidate], taken: &[Claim]) -> Score {
    let alternatives: Vec<_> = candidates.iter().map(|who| alternatives(who, taken)).collect();
    let mut scores = Vec::new();
    every_plan(&alternatives, &mut Vec::new(), &[], &mut |plan| scores.push(score(candidates, plan)));
    let strict = *scores.iter().min().unwrap();
    if strict.wanted.left_out > 0 {
        return strict;
    }
    // Every wanted device has a place, so idle main functions come before their priorities.
    let complete = scores.into_iter().filter(|score| score.wanted.left_out == 0);
    complete.min_by_key(|score| (score.active_left_out, score.idle.mains_left_out, *score)).unwrap()
}

fn every_plan<'a>(
    alternatives: &'a [Vec<(Placement, Vec<Use>)>],
    plan: &mut Vec<Option<&'a Placement>>,
    used: &[Use],
    visit: &mut dyn FnMut(&[Option<&Placement>]),
) {
    let Some(next) = alternatives.get(plan.len()) else { return visit(plan) };
    let fitting = next.iter().filter(|(_, uses)| !collide(uses, used));
    for (placement, uses) in
        fitting.map(|(placement, uses)| (Some(placement), &uses[..])).chain([(None, &[][..])])
    {
        plan.push(placement);
        every_plan(alternatives, plan, &[used, uses].concat(), visit);
        plan.pop();
    }
}
