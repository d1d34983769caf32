//! Why none of some sets fits beside everything else, and what one thing would change that.

use super::budget::Budget;
use super::layout::Layout;
use super::need::{Needs, span_at};
use super::remedy::Remedy;
use super::way::Demand;
use crate::resource::{Claim, Descriptor, Holder, Kind, Priority, Span};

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
    /// The search passed it over for its size.
    pub is_oversized: bool,
    pub set: u32,
    pub priority: Priority,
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

    /// The easiest thing to give up, such that a wish then fits and nothing else need move; and its claim.
    pub(super) fn remedy(&self, budget: &mut Budget) -> Option<(Remedy, &'a Claim)> {
        let mut tries: Vec<(&Wish, Remedy, &Claim)> = Vec::new();
        for (wish, lacks) in &self.wishes {
            let [lack] = &lacks[..] else { continue };
            let (_, held) = self.held(&[lack], budget);
            for Held { span, by } in held.into_iter().filter(|held| !held.by.is_room) {
                let is_window = by.claim.holder == Holder::Bridge;
                let span = if lack.kind.is_range() && !is_window { by.claim.span } else { span };
                tries.push((wish, Remedy { kind: lack.kind, span, is_window }, by.claim));
            }
        }
        tries.dedup_by(|a, b| a.0.set == b.0.set && a.1 == b.1);
        let of_effort = |level| tries.iter().filter(move |(.., claim)| effort(&claim.holder) == Some(level));
        let mut easiest_first = (0..=HARDEST).flat_map(of_effort).take(MOST_REMEDIES);
        let works = |(wish, remedy, _): &&(&Wish, Remedy, _)| {
            !budget.is_spent() && self.fits_with(wish, *remedy, budget)
        };
        easiest_first.find(works).map(|&(_, remedy, claim)| (remedy, claim))
    }

    fn fits_with(&self, wish: &Wish, remedy: Remedy, budget: &mut Budget) -> bool {
        let claims = self.obstacles.iter().map(|obstacle| obstacle.claim);
        let rest = remedy.applied(&mut claims.filter(|claim| claim.kind == remedy.kind));
        budget.spend(100 + self.obstacles.len() + 20 * rest.len());
        fit(wish, remedy.kind, &mut Needs::new(&mut rest.iter(), SPOTS), budget).is_ok()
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
