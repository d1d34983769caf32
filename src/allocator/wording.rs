//! Puts a shortage into words.

use super::budget::Budget;
use super::remedy::Remedy;
use super::shortage::{Held, Lack, Obstacle, Shortage};
use crate::resource::{Claim, Kind, Span};

/// The most ranges that a sentence names.
const MOST_RANGES: usize = 4;
/// The most sets that a sentence explains one by one.
const MOST_SETS: usize = 3;

/// The kinds, scarcest first, with their plurals.
const KINDS: [(Kind, &str); 4] =
    [(Kind::Irq, "IRQs"), (Kind::Dma, "DMA channels"), (Kind::Io, "ports"), (Kind::Mem, "memory")];

/// "`subject`needs one of IRQ 5, 7: …" if all sets lack the same; else "set 1 needs …; set 2 needs …".
pub(super) fn describe(shortage: &Shortage, subject: &str, budget: &mut Budget) -> String {
    let (mut clauses, mut also, mut named) = (Vec::new(), Vec::new(), Vec::new());
    for (kind, plural) in KINDS {
        let lacks = shortage.wishes.iter().flat_map(|(_, lacks)| lacks);
        let lacks: Vec<_> = lacks.filter(|lack| lack.kind == kind).collect();
        let are_alike = lacks.iter().all(|lack| lack.bundles.len() == lacks[0].bundles.len());
        if lacks.len() < shortage.wishes.len() {
            continue;
        }
        // No one sentence would be true of all the sets.
        if !are_alike {
            also.push(plural);
            continue;
        }
        // A further kind is spelt out only if it has another holder to name.
        let (values, held) = shortage.held(&lacks, budget);
        if clauses.is_empty() || held.iter().any(|held| !named.contains(&&held.by.claim.holder)) {
            clauses.push(clause(lacks[0], &values, &held));
            named.extend(held.iter().map(|held| &held.by.claim.holder));
        } else {
            also.push(plural);
        }
    }
    match (clauses.join("; and "), also.join(" and ")) {
        (clauses, _) if clauses.is_empty() => set_by_set(shortage, budget),
        (clauses, also) if also.is_empty() => format!("{subject}needs {clauses}"),
        (clauses, also) => format!("{subject}needs {clauses}; it is short of {also} too"),
    }
}

/// "freeing IRQ 7 would be enough", unless a new plan would let another device gain instead.
pub(super) fn advice(Remedy { kind, span, is_window }: Remedy, others_gain: bool) -> String {
    let verb = if is_window { "forwarding" } else { "freeing" };
    let effect = if others_gain { "help another device first" } else { "be enough" };
    format!("{verb} {} {} would {effect}", kind.noun(), range_text(kind, span))
}

/// Of many sets it takes the last ones, which on most cards ask for the least.
fn set_by_set(shortage: &Shortage, budget: &mut Budget) -> String {
    let (untold, told) = shortage.wishes.split_at(shortage.wishes.len().saturating_sub(MOST_SETS));
    let mut clauses = Vec::new();
    for (wish, lacks) in told {
        let (values, held) = shortage.held(&[&lacks[0]], budget);
        clauses.push(format!("set {} needs {}", wish.set, clause(&lacks[0], &values, &held)));
    }
    clauses.extend((!untold.is_empty()).then(|| "no earlier set fits either".into()));
    clauses.join("; ")
}

/// "one of IRQ 5, 7: 5 is …, 7 is …".
fn clause(lack: &Lack, values: &[u64], held: &[Held]) -> String {
    let (kind, noun, count) = (lack.kind, lack.kind.noun(), lack.bundles.len());
    let most = if kind.is_range() { MOST_RANGES } else { values.len() };
    let list = |values: &[u64]| values.iter().map(|&v| kind.value_text(v)).collect::<Vec<_>>().join(", ");
    let wanted = match (values, held, count) {
        ([], ..) => return format!("a {noun} range that ends past {:#x}", kind.highest()),
        ([value], [Held { span, by }], 1) if span.first() == *value => {
            return format!("{noun} {}, which {}", list(values), predicate(*span, by));
        }
        ([_], _, 1) => format!("{noun} {}", list(values)),
        (.., 1) if values.len() <= most => format!("one of {noun} {}", list(values)),
        (.., 1) => format!("one of {noun} {}, ...", list(&values[..most])),
        _ if kind.is_range() => format!("{count} {noun} ranges that do not overlap"),
        _ => format!("{count} of {noun} {}", list(values)),
    };
    // Of many ranges, name one for each holder rather than the first few.
    let mut named: Vec<&Held> = Vec::new();
    for next in held {
        let is_new = named.iter().all(|earlier| earlier.by.claim.holder != next.by.claim.holder);
        if named.len() < most && (is_new || held.len() <= most) {
            named.push(next);
        }
    }
    let fact =
        |Held { span, by }: &&Held| format!("{} {}", kind.value_text(span.first()), predicate(*span, by));
    let facts = named.iter().map(fact).collect::<Vec<_>>().join(", ");
    let more = if named.len() < held.len() { ", and so on" } else { "" };
    if facts.is_empty() { wanted } else { format!("{wanted}: {facts}{more}") }
}

/// The end of a sentence about the base of `span`.
fn predicate(span: Span, obstacle: &Obstacle) -> String {
    let Claim { kind, span: held, holder, .. } = obstacle.claim;
    let predicate = if obstacle.is_room { format!("is left for {holder}") } else { holder.predicate() };
    if held.contains(span.first()) {
        predicate
    } else if held.overlaps(span) {
        format!("runs into {}, which {predicate}", kind.value_text(held.first()))
    } else {
        format!("clashes in ten bits with {}, which {predicate}", range_text(*kind, *held))
    }
}

fn range_text(kind: Kind, span: Span) -> String {
    if span.length() == 1 { kind.value_text(span.first()) } else { kind.span_text(span) }
}
