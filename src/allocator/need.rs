//! Descriptors, turned into lists of the spots that no claim blocks.

use std::collections::HashMap;
use std::ops::Index;

use super::budget::Budget;
use crate::resource::{Bases, Claim, Configuration, Descriptor, Kind, Span};

/// The most bases that are tried for each one that may be listed.
const TRIES_PER_SPOT: usize = 8;
/// How many spots a need lists once the budget is spent.
const FEW_SPOTS: usize = 8;
/// The steps that listing one part costs, which also bounds the memory that all lists take.
const STEPS_PER_PART: usize = 40;

/// One range, line or channel of a spot.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Part {
    pub span: Span,
    pub decodes_10_bits: bool,
    /// In a need that a leader shares with its follower, this part is the follower's.
    pub of_follower: bool,
}

impl Part {
    /// A device's own aliases do it no harm: an ECP port has 0x378 and 0x778.
    pub(super) fn clashes(&self, other: &Self, same_device: bool) -> bool {
        if (self.decodes_10_bits || other.decodes_10_bits) && !same_device {
            self.span.overlaps_in_10_bits(other.span)
        } else {
            self.span.overlaps(other.span)
        }
    }

    /// Whether the device answers at this value, if only as an alias.
    pub(super) fn answers_at(&self, value: u64) -> bool {
        self.span.contains(value)
            || (self.decodes_10_bits && self.span.overlaps_in_10_bits(Span::single(value)))
    }

    fn encloses(&self, other: &Self) -> bool {
        self.span.contains(other.span.first())
            && self.span.contains(other.span.last())
            && self.decodes_10_bits >= other.decodes_10_bits
            && self.of_follower == other.of_follower
    }
}

/// A descriptor with those that are tied to it. Exactly one of its spots must be taken.
#[derive(Debug)]
pub(super) struct Need {
    pub kind: Kind,
    /// It has too many spots to list, so finding no room for it proves nothing.
    pub abridged: bool,
    descriptors: Vec<Descriptor>,
    /// The parts of every spot, lowest spot first.
    parts: Vec<Part>,
}

impl Need {
    pub(super) fn count(&self) -> usize {
        self.parts.len() / self.descriptors.len()
    }

    pub(super) fn spot(&self, index: usize) -> &[Part] {
        let width = self.descriptors.len();
        &self.parts[index * width..][..width]
    }

    pub(super) fn spots(&self) -> impl Iterator<Item = &[Part]> {
        self.parts.chunks(self.descriptors.len())
    }

    /// The base, line or channel of a spot's first part.
    pub(super) fn value(&self, index: usize) -> u64 {
        self.parts[index * self.descriptors.len()].span.first()
    }

    pub(super) fn spot_at(&self, value: u64) -> Option<usize> {
        (0..self.count()).find(|&index| self.value(index) == value)
    }

    /// Whether `other` has room wherever this need has.
    pub(super) fn encloses(&self, other: &Self, budget: &mut Budget) -> bool {
        let holds =
            |outer: &[Part], inner: &[Part]| inner.iter().all(|i| outer.iter().any(|o| o.encloses(i)));
        self.kind == other.kind
            && !self.abridged
            && self.spots().all(|outer| {
                budget.spend(other.parts.len());
                other.spots().any(|inner| holds(outer, inner))
            })
    }
}

/// A configuration's descriptors that ask for something, tied ones together, with the first one's register.
pub(super) fn bundles(configuration: &Configuration) -> Vec<(u32, Vec<Descriptor>)> {
    let mut bundles: Vec<(u32, Vec<Descriptor>)> = Vec::new();
    let mut last_ports: Option<usize> = None;
    for (register, &descriptor) in configuration.indexed() {
        let bundle = match last_ports {
            _ if descriptor.is_null() => None,
            Some(bundle) if descriptor.is_tied() => {
                bundles[bundle].1.push(descriptor);
                Some(bundle)
            }
            _ => {
                bundles.push((register, vec![descriptor]));
                Some(bundles.len() - 1)
            }
        };
        if descriptor.kind() == Kind::Io {
            last_ports = bundle;
        }
    }
    bundles
}

/// Lines and channels are counted through like bases; `Descriptor::offers` says which are real.
fn bases(descriptor: &Descriptor) -> Bases {
    match descriptor {
        Descriptor::Io(io) => io.bases,
        Descriptor::Memory(memory) => memory.bases,
        Descriptor::Irq(_) | Descriptor::Dma(_) => Bases { min: 0, max: 15, step: 1 },
    }
}

/// What a descriptor takes at `min + k × step`; `None` past its last base or the end of the address space.
pub(super) fn span_at(descriptor: &Descriptor, k: u64) -> Option<Span> {
    let Bases { min, max, step } = bases(descriptor);
    let base = k.checked_mul(step.into())?.checked_add(min.into())?;
    let span = Span::with_length(base, descriptor.length())?;
    let exists = k == 0 || (step != 0 && base <= max.into());
    (exists && span.last() <= descriptor.kind().highest()).then_some(span)
}

/// Every need of a problem. Equal descriptors share one, so equal cards are known by their numbers.
pub(super) struct Needs<'a> {
    claims: [Vec<&'a Claim>; 4],
    most_spots: usize,
    list: Vec<Need>,
    known: HashMap<Vec<Descriptor>, usize>,
    joined: HashMap<(usize, usize, u16), usize>,
}

impl Index<usize> for Needs<'_> {
    type Output = Need;

    fn index(&self, number: usize) -> &Need {
        &self.list[number]
    }
}

impl<'a> Needs<'a> {
    pub(super) fn new(taken: &mut dyn Iterator<Item = &'a Claim>, most_spots: usize) -> Self {
        let mut claims: [Vec<_>; 4] = Default::default();
        taken.for_each(|claim| claims[claim.kind as usize].push(claim));
        Self { claims, most_spots, list: Vec::new(), known: HashMap::new(), joined: HashMap::new() }
    }

    pub(super) fn all(&self) -> &[Need] {
        &self.list
    }

    /// The number of the need for one of [`bundles`].
    pub(super) fn add(&mut self, descriptors: &[Descriptor], budget: &mut Budget) -> usize {
        budget.spend(30 * descriptors.len());
        if let Some(&number) = self.known.get(descriptors) {
            return number;
        }
        self.list.push(self.list_spots(descriptors, budget));
        self.known.insert(descriptors.to_vec(), self.list.len() - 1);
        self.list.len() - 1
    }

    /// A need narrowed to the spot that starts at `value`; `None` if that is not offered, or is blocked.
    pub(super) fn only(&mut self, need: usize, value: u64, budget: &mut Budget) -> Option<usize> {
        let descriptors = &self.list[need].descriptors;
        let Bases { min, step, .. } = bases(descriptors.first().filter(|first| first.offers(value))?);
        let k = (value - u64::from(min)).checked_div(step.into()).unwrap_or(0);
        let narrowed: Option<Vec<_>> = descriptors.iter().map(|d| d.narrowed(span_at(d, k)?)).collect();
        let number = self.add(&narrowed?, budget);
        (self.list[number].count() > 0).then_some(number)
    }

    /// One need for two devices' ports, with the follower's `offset` above the leader's.
    pub(super) fn join(&mut self, leader: usize, follower: usize, offset: u16, budget: &mut Budget) -> usize {
        *self.joined.entry((leader, follower, offset)).or_insert_with(|| {
            let (leader, follower) = (&self.list[leader], &self.list[follower]);
            let mut parts = Vec::new();
            for ahead in leader.spots() {
                budget.spend(follower.count() + STEPS_PER_PART);
                let Some(spot) = follower.spot_at(ahead[0].span.first() + u64::from(offset)) else {
                    continue;
                };
                let behind = follower.spot(spot);
                if !ahead.iter().any(|a| behind.iter().any(|b| a.clashes(b, false))) {
                    parts.extend(ahead);
                    parts.extend(behind.iter().map(|&part| Part { of_follower: true, ..part }));
                }
            }
            let descriptors = [&leader.descriptors[..], &follower.descriptors].concat();
            let abridged = leader.abridged || follower.abridged;
            self.list.push(Need { kind: Kind::Io, abridged, descriptors, parts });
            self.list.len() - 1
        })
    }

    fn list_spots(&self, descriptors: &[Descriptor], budget: &mut Budget) -> Need {
        let first = &descriptors[0];
        let (kind, Bases { min, max, step }) = (first.kind(), bases(first));
        let most = if budget.is_spent() && kind.is_range() { FEW_SPOTS } else { self.most_spots };
        let step = u64::from(step.max(1));
        // Where not all can be listed, spots that overlap each other would be a waste of the list.
        let too_many = u64::from(max.saturating_sub(min)) / step >= most as u64;
        let stride = if too_many { first.length().div_ceil(step) } else { 1 };
        let mut need = Need { kind, abridged: false, descriptors: descriptors.to_vec(), parts: Vec::new() };
        let (mut k, mut spot) = (0, Vec::new());
        for _ in 0..most * TRIES_PER_SPOT {
            spot.clear();
            spot.extend(descriptors.iter().map_while(|d| {
                Some(Part { span: span_at(d, k)?, decodes_10_bits: d.decodes_10_bits(), of_follower: false })
            }));
            if spot.len() < descriptors.len() {
                return need;
            } else if need.count() == most {
                break;
            }
            let offered = first.offers(spot[0].span.first());
            let blocked = if offered { self.blocked_for(kind, &spot, budget) } else { 1 };
            if blocked > 0 {
                k += blocked.div_ceil(step);
            } else {
                budget.spend(STEPS_PER_PART * spot.len());
                need.parts.extend(&spot);
                need.abridged |= stride > 1;
                k += stride;
            }
        }
        Need { abridged: true, ..need }
    }

    /// How far the first part must move at least before the spot can be free; 0 if it is free.
    fn blocked_for(&self, kind: Kind, spot: &[Part], budget: &mut Budget) -> u64 {
        let claims = &self.claims[kind as usize];
        budget.spend((claims.len() + spot.len()) * spot.len());
        for (index, part) in spot.iter().enumerate() {
            if let Some(claim) = claims.iter().find(|c| c.blocks(kind, part.span, part.decodes_10_bits)) {
                let is_direct = index == 0 && claim.span.overlaps(part.span);
                return if is_direct {
                    claim.span.last().min(kind.highest()) - part.span.first() + 1
                } else {
                    1
                };
            } else if spot[..index].iter().any(|earlier| earlier.clashes(part, true)) {
                return 1;
            }
        }
        0
    }
}
