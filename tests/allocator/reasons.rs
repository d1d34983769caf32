//! What reasons say, and that their advice works.

use pnpd::Code;
use pnpd::internals::allocator::{Candidate, Placement, Plan, Rank, system_claims};
use pnpd::internals::resource::Priority::{Acceptable, Preferred};
use pnpd::internals::resource::{Claim, Holder, Kind, Span};

use crate::cards::*;
use crate::checker::{self, dropped_irqs};
use crate::{checked, random, reason, values};

fn with(claims: impl IntoIterator<Item = Claim>) -> Vec<Claim> {
    system_claims().into_iter().chain(claims).collect()
}

fn reserved(kind: Kind, first: u64, last: u64) -> Claim {
    claim(kind, first, last, Holder::Reservation { name: "pnpd.toml line 3".into() })
}

fn message(card: Card, taken: &[Claim]) -> String {
    reason(&install([card]), taken, 0).1
}

#[test]
fn every_holder_is_named_with_the_easiest_to_free() {
    let candidates =
        install([vec![audio()], vec![device("Modem", vec![(Acceptable, vec![irq(&[5, 7, 10])])])]]);
    let taken = with([
        reserved(Kind::Irq, 7, 7),
        reserved(Kind::Irq, 9, 9),
        claim(Kind::Irq, 10, 10, driver("eth0")),
    ]);
    let expected = "needs one of IRQ 5, 7, 10: 5 is held by 01:01.00 (Audio), 7 is reserved in pnpd.toml line 3, \
                    10 is used by eth0; freeing IRQ 7 would be enough";
    assert_eq!(reason(&candidates, &taken, 1), (Code::Conflict, expected.into()));
}

#[test]
fn of_two_devices_that_want_one_thing_only_the_winner_is_promised_it() {
    let candidates = install([vec![simple("Tape", &[irq(&[7])]).remove(0); 2]]);
    let taken = with([reserved(Kind::Irq, 7, 7)]);
    let lack = "needs IRQ 7, which is reserved in pnpd.toml line 3";
    assert_eq!(reason(&candidates, &taken, 0).1, format!("{lack}; freeing IRQ 7 would be enough"));
    assert_eq!(
        reason(&candidates, &taken, 1).1,
        format!("{lack}; freeing IRQ 7 would help another device first")
    );
}

#[test]
fn a_pci_function_without_a_driver_is_named_to_a_pinned_device() {
    let mut candidates = install([simple("Ethernet", &[irq(&[11])])]);
    candidates[0].rank = Rank::Pinned;
    let taken = with([claim(Kind::Irq, 11, 11, Holder::Hardware { name: "PCI device 0000:00:07.2".into() })]);
    let expected = "needs IRQ 11, which is held by PCI device 0000:00:07.2; freeing IRQ 11 would be enough";
    assert_eq!(reason(&candidates, &taken, 0), (Code::Conflict, expected.into()));
}

#[test]
fn a_poorer_set_says_what_was_lost_and_why() {
    let expected = "has set 4 (functional) with 1 of 3 port ranges and 1 of 2 DMA channels, since the preferred \
                    set needs DMA 5, which is reserved in pnpd.toml line 3; freeing DMA 5 would be enough";
    let taken = with([reserved(Kind::Dma, 5, 7)]);
    assert_eq!(reason(&install([vec![audio()]]), &taken, 0), (Code::PoorerSet, expected.into()));
}

#[test]
fn there_is_no_advice_where_one_thing_is_not_enough_or_cannot_be_freed() {
    let both = simple("Tape", &[irq(&[6]), dma(&[2])]);
    assert_eq!(message(both, &pc()), "needs IRQ 6, which is used by floppy; it is short of DMA channels too");
    let timer = simple("Odd", &[irq(&[0])]);
    assert_eq!(
        message(timer, &with([reserved(Kind::Irq, 0, 0)])),
        "needs IRQ 0, which belongs to the system timer"
    );
}

#[test]
fn sets_that_lack_different_things_are_explained_one_by_one() {
    let sets = vec![(Preferred, vec![irq(&[4])]), (Acceptable, vec![port(0x2f0, 16)])];
    let expected = "set 1 needs IRQ 4, which is used by ttyS0; set 2 needs port 0x2f0, which runs into 0x2f8, \
                    which is used by ttyS1; freeing IRQ 4 would be enough";
    assert_eq!(message(vec![device("Modem", sets)], &pc()), expected);
}

#[test]
fn two_descriptors_that_share_one_free_value_are_counted() {
    let duplex = simple("Codec", &[dma(&[1, 3]), dma(&[1, 3])]);
    let expected = "needs 2 of DMA 1, 3: 3 is reserved in pnpd.toml line 3; freeing DMA 3 would be enough";
    assert_eq!(message(duplex, &with([reserved(Kind::Dma, 3, 3)])), expected);
}

#[test]
fn an_alias_is_named_as_such() {
    let expected =
        "needs port 0x678, which clashes in ten bits with 0x279, which belongs to ISA Plug and Play";
    assert_eq!(message(simple("Printer", &[ten_bit(port(0x678, 4))]), &system_claims()), expected);
}

#[test]
fn a_port_outside_the_bridges_windows_is_named_as_such() {
    let taken = with([claim(Kind::Io, 0x300, 0x9ff, Holder::Bridge)]);
    let expected =
        "needs port 0x388, which is not forwarded by the bridge; forwarding port 0x388-0x38b would be enough";
    assert_eq!(message(simple("FM", &[port(0x388, 4)]), &taken), expected);
}

#[test]
fn an_optional_irq_is_dropped_only_when_need_be() {
    let candidates =
        install([simple("MIDI", &[port(0x330, 2), optional_irq(&[9])]), simple("Tape", &[irq(&[9])])]);
    assert_eq!(values(&candidates[..1], &pc()), ["io 0x330 irq 9"]);
    assert_eq!(values(&candidates, &pc()), ["io 0x330", "irq 9"]);
    let expected = "goes without an optional IRQ, since that needs IRQ 9, which is held by 01:02.00 (Tape); \
                    freeing IRQ 9 would be enough";
    assert_eq!(reason(&candidates, &pc(), 0), (Code::PoorerSet, expected.into()));
}

/// Each thing that a reason says would be enough to free.
fn advice(message: &str) -> Vec<(Kind, Span)> {
    let thing = |clause: &str| {
        let (noun, span) =
            clause.strip_prefix("freeing ")?.strip_suffix(" would be enough")?.split_once(' ')?;
        let kind = ["port", "memory", "IRQ", "DMA"].iter().position(|known| *known == noun).unwrap();
        Some((Kind::ALL[kind], span.parse().unwrap()))
    };
    message.split("; ").filter_map(thing).collect()
}

/// What is taken once the plan is carried out for every other wanted device, and `freed` is given up.
fn after(
    candidates: &[Candidate],
    taken: &[Claim],
    plan: &Plan,
    device: usize,
    freed: (Kind, Span),
) -> Vec<Claim> {
    let mut claims = taken.to_vec();
    for (who, outcome) in candidates.iter().zip(&plan.outcomes) {
        let is_active =
            who.address != candidates[device].address && (who.rank != Rank::Idle || !who.current.is_empty());
        let placement = outcome.placement.as_ref().filter(|_| is_active);
        claims.extend(placement.into_iter().flat_map(|placed| checker::claims(who, placed)));
    }
    without(claims, freed)
}

fn without(claims: Vec<Claim>, freed: (Kind, Span)) -> Vec<Claim> {
    let mut rest = Vec::new();
    for claim in claims {
        if claim.kind != freed.0
            || !claim.span.overlaps(freed.1)
            || matches!(claim.holder, Holder::System { .. })
        {
            rest.push(claim);
            continue;
        }
        let below = freed.1.first().checked_sub(1).and_then(|last| Span::new(claim.span.first(), last));
        for span in below.into_iter().chain(Span::new(freed.1.last() + 1, claim.span.last())) {
            let mut remnant = claim.clone();
            remnant.span = span;
            rest.push(remnant);
        }
    }
    rest
}

#[test]
fn advice_works_when_followed() {
    let small = (0..1000).map(random::machine);
    let mixes = (0..30).map(|seed| (mix(5, &mut fastrand::Rng::with_seed(seed)), pc()));
    let mut followed = 0;
    for (candidates, taken) in small.chain(mixes) {
        let plan = checked(&candidates, &taken);
        for (device, outcome) in plan.outcomes.iter().enumerate() {
            let message = outcome.reason.as_ref().map_or("", |reason| reason.message());
            let who = [Candidate { follows: None, ..candidates[device].clone() }];
            let shortfall = |placed: &Placement| {
                (who[0].configurations[placed.configuration].priority, dropped_irqs(&who[0], placed))
            };
            for freed in advice(message) {
                let mut gains =
                    vec![checked(&who, &after(&candidates, &taken, &plan, device, freed)).outcomes.remove(0)];
                // What no device of the plan has can also be freed before planning everything anew.
                let given =
                    plan.outcomes.iter().flat_map(|o| &o.placement).flat_map(|placed| &placed.resources);
                if !given.into_iter().any(|r| r.kind == freed.0 && r.span().overlaps(freed.1)) {
                    gains.push(checked(&candidates, &without(taken.clone(), freed)).outcomes.remove(device));
                }
                for again in gains {
                    let now = shortfall(again.placement.as_ref().expect(message));
                    assert!(
                        outcome.placement.as_ref().is_none_or(|before| now < shortfall(before)),
                        "{message}"
                    );
                    followed += 1;
                }
            }
        }
    }
    assert!(followed > 300, "only {followed} pieces of advice were given");
}

#[test]
fn a_shortage_that_differs_from_set_to_set_is_still_mentioned() {
    let fixed = (Preferred, vec![irq(&[5]), dma(&[1]), dma(&[0, 3])]);
    let free = (Acceptable, vec![irq(&[5]), dma(&[0, 1, 3]), dma(&[0, 1, 3])]);
    let taken = with([reserved(Kind::Irq, 5, 5), reserved(Kind::Dma, 1, 3)]);
    assert_eq!(
        message(vec![device("Audio", vec![fixed, free])], &taken),
        "needs IRQ 5, which is reserved in pnpd.toml line 3; it is short of DMA channels too"
    );
}
