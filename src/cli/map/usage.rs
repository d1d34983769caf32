//! The daemon's claims, sorted into what is taken and what is free. This is the JSON of `pnpctl map`.

use serde::{Serialize, Serializer};

use crate::{
    Code, Error,
    layer::Report,
    resource::{Claim, Holder, Kind, Span},
};

pub(super) const UPPER_MEMORY: Span = Span::between(0xa_0000, 0xf_ffff);
const ALL_PORTS: Span = Span::between(0, 0xffff);
/// A card that decodes ten address bits answers again after this many ports.
const ALIAS_PERIOD: u64 = 0x400;

#[derive(Serialize)]
pub(super) struct Usage {
    pub irq: Vec<Line>,
    pub dma: Vec<Line>,
    pub io: Space,
    pub mem: Space,
    /// What could not be learnt, and so may be shown as free although it is not.
    pub problems: Vec<Error>,
}

/// An interrupt line or a DMA channel.
#[derive(Serialize)]
pub(super) struct Line {
    pub number: u64,
    pub free: bool,
    pub holders: Vec<Holder>,
}

/// The ports, or the memory.
#[derive(Serialize)]
pub(super) struct Space {
    /// In the order of their addresses. They may overlap.
    pub taken: Vec<Taken>,
    /// What is neither taken, nor an alias, nor outside the bridge's windows. Of memory, upper memory only.
    pub free: Vec<Range>,
    /// The bridge's windows; `None` if everything reaches the cards.
    pub forwarded: Option<Vec<Range>>,
}

#[derive(Serialize)]
pub(super) struct Taken {
    #[serde(flatten)]
    pub range: Range,
    pub holder: Holder,
    pub decodes_10_bits: bool,
}

/// A span that JSON spells as it does a resource, with numbers.
#[derive(Clone, Copy)]
pub(super) struct Range(pub Span);

impl Serialize for Range {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map([("first", self.0.first()), ("last", self.0.last())])
    }
}

impl Usage {
    pub fn new(mut claims: Vec<Claim>, report: &Report) -> Self {
        claims.sort_by_cached_key(|claim| {
            let order = (claim.span.first(), std::cmp::Reverse(claim.span.last()), rank(&claim.holder));
            (claim.kind, order, claim.holder.to_string())
        });
        claims.dedup_by(|a, b| {
            (a.kind, a.span, &a.holder, a.decodes_10_bits) == (b.kind, b.span, &b.holder, b.decodes_10_bits)
        });
        let of = |kind| claims.iter().filter(|claim| claim.kind == kind).collect::<Vec<_>>();
        let lines = |kind: Kind| (0..=kind.highest()).map(|number| Line::new(number, &of(kind))).collect();
        Self {
            irq: lines(Kind::Irq),
            dma: lines(Kind::Dma),
            io: Space::new(ALL_PORTS, &of(Kind::Io)),
            mem: Space::new(UPPER_MEMORY, &of(Kind::Mem)),
            problems: report
                .problems
                .iter()
                .filter(|problem| problem.code() == Code::Unknown)
                .cloned()
                .collect(),
        }
    }
}

impl Line {
    fn new(number: u64, claims: &[&Claim]) -> Self {
        let claims = claims.iter().filter(|claim| claim.span.contains(number));
        let mut holders: Vec<_> = claims.map(|claim| claim.holder.clone()).collect();
        holders.sort_by_key(rank);
        Self { number, free: holders.is_empty(), holders }
    }
}

impl Space {
    fn new(whole: Span, claims: &[&Claim]) -> Self {
        let (cut_off, held): (Vec<&Claim>, Vec<&Claim>) =
            claims.iter().partition(|claim| claim.holder == Holder::Bridge);
        let taken = held.iter().map(|claim| Taken {
            range: Range(claim.span),
            holder: claim.holder.clone(),
            decodes_10_bits: claim.decodes_10_bits,
        });
        let taken: Vec<_> = taken.collect();
        let used = claims.iter().map(|claim| claim.span).chain(taken.iter().flat_map(Taken::aliases));
        let windows = gaps(whole, cut_off.iter().map(|claim| claim.span));
        Self { free: gaps(whole, used), forwarded: (!cut_off.is_empty()).then_some(windows), taken }
    }
}

impl Taken {
    /// Every place in which a 10-bit range answers, its own included; none for other ranges.
    pub fn aliases(&self) -> impl Iterator<Item = Span> + use<> {
        let (first, length) = (self.range.0.first() % ALIAS_PERIOD, self.range.0.length().min(ALIAS_PERIOD));
        let periods = if self.decodes_10_bits { ALL_PORTS.length() / ALIAS_PERIOD } else { 0 };
        (0..periods).filter_map(move |period| Span::with_length(period * ALIAS_PERIOD + first, length))
    }
}

/// Of several holders, the one that the user can do most about comes first.
pub(super) fn rank(holder: &Holder) -> u8 {
    match holder {
        Holder::Device { .. } => 0,
        Holder::Reservation { .. } => 1,
        Holder::System { .. } => 2,
        Holder::Driver { .. } => 3,
        Holder::Hardware { .. } | Holder::Bridge => 4,
    }
}

/// The parts of `whole` that none of the spans covers.
fn gaps(whole: Span, spans: impl Iterator<Item = Span>) -> Vec<Range> {
    let mut spans: Vec<_> = spans.filter(|span| span.overlaps(whole)).collect();
    spans.sort();
    let (mut gaps, mut next) = (Vec::new(), whole.first());
    for span in spans {
        gaps.extend(Span::with_length(next, span.first().saturating_sub(next)));
        next = next.max(span.last().saturating_add(1));
    }
    gaps.into_iter().chain(Span::new(next, whole.last())).map(Range).collect()
}
