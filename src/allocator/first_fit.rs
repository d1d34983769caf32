//! Places devices one after another, the most important first. Legal, but not proved best.

use super::{Candidate, Outcome, Placement, Plan};
use crate::resource::{Claim, Configuration, Descriptor, Kind, Resource, Span};
use crate::{Code, Error};

/// Decides what each candidate gets.
pub fn plan(candidates: &[Candidate], taken: &[Claim]) -> Plan {
    let mut taken = taken.to_vec();
    let mut outcomes = vec![Outcome { placement: None, reason: None }; candidates.len()];
    let mut order: Vec<_> = candidates.iter().zip(&mut outcomes).collect();
    order.sort_by_key(|(candidate, _)| (candidate.current.is_empty(), candidate.rank, !candidate.main));
    for (candidate, outcome) in order {
        let mut sets: Vec<_> = candidate.configurations.iter().enumerate().collect();
        sets.sort_by_key(|(_, set)| set.priority);
        outcome.placement = sets.into_iter().find_map(|(configuration, set)| {
            let (resources, claims) = fit(candidate, set, taken.clone())?;
            taken = claims;
            Some(Placement { configuration, resources })
        });
        if outcome.placement.is_none() {
            outcome.reason = Some(Error::new(Code::Conflict, "none of its sets fits"));
        }
    }
    Plan { outcomes, proved: false, steps: 0 }
}

fn fit(who: &Candidate, set: &Configuration, mut taken: Vec<Claim>) -> Option<(Vec<Resource>, Vec<Claim>)> {
    let mut resources = Vec::new();
    for (index, descriptor) in set.indexed().filter(|(_, descriptor)| !descriptor.is_null()) {
        let (kind, decodes_10_bits) = (descriptor.kind(), descriptor.decodes_10_bits());
        let values: Vec<u64> = match descriptor {
            Descriptor::Io(io) => io.bases.iter().map(u64::from).collect(),
            Descriptor::Memory(memory) => memory.bases.iter().take(4096).map(u64::from).collect(),
            _ => (0..16).filter(|&value| descriptor.offers(value)).collect(),
        };
        let free =
            values.into_iter().filter_map(|v| Span::with_length(v, descriptor.length())).find(|&span| {
                span.last() <= Kind::highest(kind)
                    && !taken.iter().any(|c| c.blocks(kind, span, decodes_10_bits))
            });
        match free {
            Some(span) => {
                resources.push(Resource::new(kind, index, span));
                taken.push(Claim {
                    decodes_10_bits,
                    on_isa_bus: true,
                    ..Claim::new(kind, span, who.holder())
                });
            }
            None if descriptor.is_optional() => {}
            None => return None,
        }
    }
    resources.sort();
    Some((resources, taken))
}
