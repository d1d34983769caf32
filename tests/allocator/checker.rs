//! The rules of a legal plan, stated again and as plainly as possible.

use pnpd::Code;
use pnpd::internals::allocator::{Candidate, Leader, Placement, Plan, Rank};
use pnpd::internals::resource::{Claim, Configuration, Descriptor, Holder, Kind, Resource};

/// A resource, and whether its device decodes only ten bits of it.
pub type Use = (Resource, bool);

fn overlap(a: (u64, u64), b: (u64, u64), in_10_bits: bool) -> bool {
    if in_10_bits {
        (a.0..=a.1).any(|port| (port % 0x400..=b.1).step_by(0x400).any(|alias| alias >= b.0))
    } else {
        a.0.max(b.0) <= a.1.min(b.1)
    }
}

/// Whether two different devices get in each other's way.
pub fn collide(ours: &[Use], theirs: &[Use]) -> bool {
    ours.iter().any(|(a, a_folds)| {
        let hits = |(b, b_folds): &Use| overlap((a.first, a.last), (b.first, b.last), *a_folds || *b_folds);
        theirs.iter().filter(|(b, _)| b.kind == a.kind).any(hits)
    })
}

fn is_blocked((resource, folds): &Use, claim: &Claim) -> bool {
    let in_10_bits = claim.kind == Kind::Io && (claim.decodes_10_bits || (*folds && claim.on_isa_bus));
    claim.kind == resource.kind
        && overlap((resource.first, resource.last), (claim.span.first(), claim.span.last()), in_10_bits)
}

/// Each descriptor of one kind, with the resource in its register.
fn registers(set: &Configuration, kind: Kind, given: &[Resource]) -> Vec<(Descriptor, Option<Resource>)> {
    let in_register = |index| given.iter().copied().find(|r| r.kind == kind && r.index == index);
    let descriptors = set.descriptors.iter().filter(|descriptor| descriptor.kind() == kind);
    (0..).zip(descriptors).map(|(index, descriptor)| (*descriptor, in_register(index))).collect()
}

/// The `k` of `min + k × step`, if the range is one that the descriptor offers.
fn step_count(range: Resource, [min, max, step, length]: [u32; 4], top: u64) -> Option<u64> {
    let above = range.first.checked_sub(min.into())?;
    let k = above.checked_div(step.into()).unwrap_or(0);
    let is_base = above == k * u64::from(step) && (k == 0 || range.first <= max.into());
    (is_base && range.last + 1 == range.first + u64::from(length) && range.last <= top).then_some(k)
}

/// What a device uses; `None` if the placement would be illegal even with no other device there.
pub fn uses(who: &Candidate, placement: &Placement, taken: &[Claim]) -> Option<Vec<Use>> {
    let set = &who.configurations[placement.configuration];
    let mut uses: Vec<Use> = Vec::new();
    for kind in Kind::ALL {
        let mut k_before = None;
        for (descriptor, given) in registers(set, kind, &placement.resources) {
            let among =
                |mask: u16, r: Resource| r.first == r.last && r.first < 16 && mask >> r.first & 1 == 1;
            let mut folds = false;
            let legal = match (descriptor, given) {
                (Descriptor::Io(io), None) => {
                    k_before = None;
                    io.length == 0
                }
                (Descriptor::Io(io), Some(r)) => {
                    let k =
                        step_count(r, [io.bases.min, io.bases.max, io.bases.step, io.length.into()], 0xffff)?;
                    folds = io.decodes_10_bits;
                    k_before.replace(k).is_none_or(|before| !io.tied || before == k)
                }
                (Descriptor::Memory(memory), None) => memory.length == 0,
                (Descriptor::Memory(m), Some(r)) => {
                    step_count(r, [m.bases.min, m.bases.max, m.bases.step, m.length], 0xffff_ffff).is_some()
                }
                (Descriptor::Irq(irq), None) => irq.mask == 0 || irq.optional,
                (Descriptor::Irq(irq), Some(r)) => {
                    r.first != 2 && (among(irq.mask, r) || (r.first == 9 && irq.mask & 4 != 0))
                }
                (Descriptor::Dma(dma), None) => dma.mask & 0xef == 0,
                (Descriptor::Dma(dma), Some(r)) => r.first != 4 && among(dma.mask.into(), r),
            };
            let on_own = |r: &Resource| uses.iter().any(|(own, _)| collide(&[(*own, false)], &[(*r, false)]));
            if !legal || given.as_ref().is_some_and(on_own) {
                return None;
            }
            uses.extend(given.map(|resource| (resource, folds)));
        }
    }
    let is_free = !uses.iter().any(|used| taken.iter().any(|claim| is_blocked(used, claim)));
    (is_free && uses.iter().map(|(resource, _)| resource).eq(&placement.resources)).then_some(uses)
}

/// What a device holds once it is active.
pub fn claims(who: &Candidate, placement: &Placement) -> Vec<Claim> {
    let claim = |(resource, folds): Use| {
        let holder = Holder::Device { address: who.address, name: who.name.clone() };
        let mut claim = Claim::new(resource.kind, resource.span(), holder);
        (claim.decodes_10_bits, claim.on_isa_bus) = (folds, true);
        claim
    };
    uses(who, placement, &[]).unwrap().into_iter().map(claim).collect()
}

pub fn dropped_irqs(who: &Candidate, placement: &Placement) -> usize {
    let irqs = registers(&who.configurations[placement.configuration], Kind::Irq, &placement.resources);
    irqs.iter().filter(|(descriptor, given)| !descriptor.is_null() && given.is_none()).count()
}

pub fn first_port(placement: Option<&Placement>) -> Option<u64> {
    placement?.resources.iter().find(|resource| resource.kind == Kind::Io).map(|resource| resource.first)
}

/// Whether a placed follower is anywhere but where its driver expects it.
pub fn is_astray(who: &Candidate, placement: &Placement, placements: &[Option<&Placement>]) -> bool {
    who.follows.is_some_and(|follows| {
        let ahead = match follows.leader {
            Leader::Port(port) => Some(port.into()),
            Leader::Candidate(leader) => first_port(placements[leader]),
        };
        ahead.is_none_or(|port| first_port(Some(placement)) != Some(port + u64::from(follows.offset)))
    })
}

pub fn placements(plan: &Plan) -> Vec<Option<&Placement>> {
    plan.outcomes.iter().map(|outcome| outcome.placement.as_ref()).collect()
}

/// Panics unless the plan is legal, and has a reason of the right kind exactly where one is due.
pub fn check(candidates: &[Candidate], taken: &[Claim], plan: &Plan) {
    assert_eq!(plan.outcomes.len(), candidates.len());
    let placements = placements(plan);
    let mut all: Vec<Use> = Vec::new();
    for (who, outcome) in candidates.iter().zip(&plan.outcomes) {
        let mut due = Some(Code::Conflict);
        if let Some(placement) = &outcome.placement {
            let uses =
                uses(who, placement, taken).unwrap_or_else(|| panic!("{who:?} may not have {placement:?}"));
            assert!(!collide(&uses, &all), "{} collides: {plan:?}", who.address);
            all.extend(uses);
            let priority = who.configurations[placement.configuration].priority;
            let is_poorer = who.configurations.iter().any(|set| set.priority < priority);
            due = if is_astray(who, placement, &placements) {
                Some(Code::Irregular)
            } else {
                (is_poorer || dropped_irqs(who, placement) > 0).then_some(Code::PoorerSet)
            };
        }
        let reason = outcome.reason.as_ref();
        assert_eq!(reason.map(|r| r.code()), due.filter(|_| who.rank != Rank::Idle), "{who:?}: {outcome:?}");
        assert!(!(plan.proved && reason.is_some_and(|r| r.message().contains("cut short"))), "{outcome:?}");
    }
}
