//! What would happen if one thing were freed.

use super::budget::Budget;
use super::plan::place;
use super::{Candidate, Placement};
use crate::resource::{Claim, Holder, Kind, Span};

/// No further plan is tried once it would bring the steps of all plans past this.
const STEPS_FOR_ALL_PLANS: u64 = 1_500_000;

/// One thing that could be given up.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Remedy {
    pub kind: Kind,
    pub span: Span,
    /// It is not freed, but forwarded by the bridge.
    pub is_window: bool,
}

impl Remedy {
    /// The claims that are left once it is applied.
    pub(super) fn applied(self, claims: &mut dyn Iterator<Item = &Claim>) -> Vec<Claim> {
        let mut rest = Vec::new();
        for claim in claims {
            let is_lifted = claim.kind == self.kind
                && claim.span.overlaps(self.span)
                && !matches!(claim.holder, Holder::System { .. })
                && (claim.holder == Holder::Bridge) == self.is_window;
            let below = self.span.first().checked_sub(1).and_then(|last| Span::new(claim.span.first(), last));
            let above = self.span.last().checked_add(1).and_then(|first| Span::new(first, claim.span.last()));
            let spans = if is_lifted { [below, above] } else { [Some(claim.span), None] };
            rest.extend(spans.into_iter().flatten().map(|span| Claim { span, ..claim.clone() }));
        }
        rest
    }
}

/// Plans made again with a remedy applied. They show who would gain, when several devices could.
pub(super) struct Trials<'a> {
    candidates: &'a [Candidate],
    taken: &'a [Claim],
    /// What the real plan took.
    steps_each: u64,
    steps: u64,
    done: Vec<(Remedy, Vec<Option<Placement>>)>,
}

impl<'a> Trials<'a> {
    pub(super) fn new(candidates: &'a [Candidate], taken: &'a [Claim], steps_each: u64) -> Self {
        Self { candidates, taken, steps_each, steps: 0, done: Vec::new() }
    }

    pub(super) fn steps(&self) -> u64 {
        self.steps
    }

    /// `None` if it would take too long to find out.
    pub(super) fn placements(&mut self, remedy: Remedy) -> Option<&[Option<Placement>]> {
        let is_affordable = self.steps + 2 * self.steps_each <= STEPS_FOR_ALL_PLANS;
        if is_affordable && self.done.iter().all(|(tried, _)| *tried != remedy) {
            let mut budget = Budget::default();
            let (placements, _) =
                place(self.candidates, &remedy.applied(&mut self.taken.iter()), &mut budget);
            self.steps += budget.spent();
            self.done.push((remedy, placements));
        }
        self.done.iter().find(|(tried, _)| *tried == remedy).map(|(_, placements)| &placements[..])
    }
}
