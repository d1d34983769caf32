//! Why none of some sets fits beside everything else, and what one thing would change that.

use super::budget::Budget;
use super::layout::Layout;
use super::need::{Needs, span_at};
use super::way::Demand;
use crate::resource::{Claim, Descriptor, Holder, Kind, Span};

/// Enough spots to tell whether one device's ranges fit.
const SPOTS: usize = 32;
/// The most values of a descriptor whose holders are looked up.
const MOST_VALUES: u64 = 128;
/// The most things that are tried as remedies.
const MOST_REMEDIES: usize = 16;

/// A claim, as one device meets it.
#[derive(Clone, Copy)]
pub(super) struct Obstacle<'a> {
    pub claim: &'a Claim,
    /// The holder is idle, and the plan only keeps this free for it.
    pub is_room: bool,
}

/// A set that the device did not get: its number, and the descriptors that must be met, tied ones together.
pub(super) struct Wish {
    pub set: u32,
    pub bundles: Vec<Vec<Descriptor>>,
}

/// Descriptors of one kind that cannot be met: one that is blocked everywhere, or several together.
pub(super) struct Lack<'a> {
    pub kind: Kind,
    pub bundles: Vec<&'a [Descriptor]>,
}

/// One value that cannot be had, and what is in its way.
pub(super) struct Held<'a> {
    pub span: Span,
    pub by: Obstacle<'a>,
}

pub(super) struct Shortage<'a> {
    obstacles: &'a [Obstacle<'a>],
    /// Each wish with all that it lacks, which is never nothing.
    pub wishes: Vec<(&'a Wish, Vec<Lack<'a>>)>,
}

impl<'a> Shortage<'a> {
    /// `None` if one of the wishes fits.
    pub(super) fn find(
        wishes: &'a [Wish],
        obstacles: &'a [Obstacle<'a>],
        budget: &mut Budget,
    ) -> Option<Self> {
        budget.spend(2 * obstacles.len());
        let mut needs = Needs::new(&mut obstacles.iter().map(|obstacle| obstacle.claim), SPOTS);
        let mut lacking = Vec::new();
        for wish in wishes {
            let lacks = Kind::ALL.into_iter().filter_map(|kind| fit(wish, kind, &mut needs, budget).err());
            lacking.push((wish, Some(lacks.collect::<Vec<_>>()).filter(|lacks| !lacks.is_empty())?));
        }
        Some(Self { obstacles, wishes: lacking })
    }

    /// The easiest part of a claim to give up, such that a wish then fits and nothing else need move.
    pub(super) fn remedy(&self, budget: &mut Budget) -> Option<(&'a Claim, Span)> {
        let mut tries: Vec<(&Wish, &Claim, Span)> = Vec::new();
        for (wish, lacks) in &self.wishes {
            let [lack] = &lacks[..] else { continue };
            for Held { span, by } in self.held(&[lack], budget).1.into_iter().filter(|held| !held.by.is_room)
            {
                let is_whole = lack.kind.is_range() && by.claim.holder != Holder::Bridge;
                tries.push((wish, by.claim, if is_whole { by.claim.span } else { span }));
            }
        }
        tries.dedup_by(|a, b| a.0.set == b.0.set && a.2 == b.2);
        let of_effort =
            |level| tries.iter().filter(move |(_, claim, _)| effort(&claim.holder) == Some(level));
        let mut easiest_first = (0..=HARDEST).flat_map(of_effort).take(MOST_REMEDIES);
        let (_, claim, span) =
            easiest_first.find(|(wish, claim, span)| self.fits_without(wish, claim, *span, budget))?;
        Some((claim, *span))
    }

    fn fits_without(&self, wish: &Wish, freed: &Claim, span: Span, budget: &mut Budget) -> bool {
        if budget.is_spent() {
            return false;
        }
        let mut rest = Vec::new();
        let mut remnants = Vec::new();
        for claim in self.obstacles.iter().map(|obstacle| obstacle.claim).filter(|c| c.kind == freed.kind) {
            let goes = match claim.holder {
                Holder::System { .. } => false,
                _ => (claim.holder == Holder::Bridge) == (freed.holder == Holder::Bridge),
            };
            if !goes || !claim.span.overlaps(span) {
                rest.push(claim);
                continue;
            }
            let below = span.first().checked_sub(1).and_then(|last| Span::new(claim.span.first(), last));
            let above = span.last().checked_add(1).and_then(|first| Span::new(first, claim.span.last()));
            remnants.extend(below.into_iter().chain(above).map(|span| Claim { span, ..claim.clone() }));
        }
        budget.spend(100 + 2 * self.obstacles.len());
        fit(wish, freed.kind, &mut Needs::new(&mut rest.into_iter().chain(&remnants), SPOTS), budget).is_ok()
    }

    /// The values that the descriptors offer, and those that are held; both in order.
    pub(super) fn held(&self, lacks: &[&Lack], budget: &mut Budget) -> (Vec<u64>, Vec<Held<'a>>) {
        let (mut values, mut held) = (Vec::new(), Vec::<Held>::new());
        let mut seen: Vec<&[Descriptor]> = Vec::new();
        for &bundle in lacks.iter().flat_map(|lack| &lack.bundles) {
            if seen.contains(&bundle) || (budget.is_spent() && !seen.is_empty()) {
                continue;
            }
            seen.push(bundle);
            let most = if budget.is_spent() { 16 } else { MOST_VALUES };
            for (k, first) in (0..most).map_while(|k| Some((k, span_at(&bundle[0], k)?.first()))) {
                if !bundle[0].offers(first) {
                    continue;
                } else if let Err(at) = values.binary_search(&first) {
                    values.insert(at, first);
                }
                budget.spend(self.obstacles.len() * bundle.len());
                let blocked =
                    bundle.iter().find_map(|descriptor| self.holder_of(descriptor, span_at(descriptor, k)?));
                if let Some(new) = blocked
                    && let Err(at) = held.binary_search_by_key(&new.span.first(), |old| old.span.first())
                {
                    held.insert(at, new);
                }
            }
        }
        (values, held)
    }

    fn holder_of(&self, descriptor: &Descriptor, span: Span) -> Option<Held<'a>> {
        let (kind, decodes_10_bits) = (descriptor.kind(), descriptor.decodes_10_bits());
        let by =
            *self.obstacles.iter().find(|obstacle| obstacle.claim.blocks(kind, span, decodes_10_bits))?;
        Some(Held { span, by })
    }
}

const HARDEST: u8 = 4;

/// How much it takes to have a holder let go; `None` if it cannot.
fn effort(holder: &Holder) -> Option<u8> {
    match holder {
        Holder::System { .. } => None,
        Holder::Reservation { .. } => Some(0),
        Holder::Bridge => Some(1),
        Holder::Hardware { .. } => Some(2),
        Holder::Device { .. } => Some(3),
        Holder::Driver { .. } => Some(HARDEST),
    }
}

/// Whether a wish's descriptors of one kind can all be met.
fn fit<'a>(wish: &'a Wish, kind: Kind, needs: &mut Needs, budget: &mut Budget) -> Result<(), Lack<'a>> {
    let bundles: Vec<&[Descriptor]> =
        wish.bundles.iter().filter(|b| b[0].kind() == kind).map(|b| &b[..]).collect();
    let mut demands = Vec::new();
    for (index, &bundle) in (0..).zip(&bundles) {
        let need = needs.add(bundle, budget);
        if needs[need].count() == 0 {
            return Err(Lack { kind, bundles: vec![bundle] });
        }
        demands.push(Demand::new(need, 0, index));
    }
    Layout::default().add(0, &demands, needs, budget).map_err(|clash| Lack {
        kind,
        bundles: clash.slots.iter().map(|slot| bundles[slot.demand.registers[0] as usize]).collect(),
    })
}
