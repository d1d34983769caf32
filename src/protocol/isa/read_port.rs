//! Which ports may be read in search of cards.
//!
//! The read port is one of 0x203, 0x207 and so on to 0x3ff (§3.1), and old cards live all over that range.

use std::ops::RangeInclusive;

use super::{
    attempt::Outcome,
    registers::{ADDRESS_PORT, WRITE_PORT},
    search::Search,
};
use crate::{
    Code, Error,
    config::IsaSettings,
    order::Order,
    resource::{Claim, Holder, Kind, Span},
};

/// Where NE2000 cards are jumpered. A read of the wrong one of their ports can lock the machine.
pub const NETWORK_CARDS: RangeInclusive<u16> = 0x280..=0x39f;
const GAME_PORTS: RangeInclusive<u16> = 0x200..=0x20f;
const POSSIBLE: RangeInclusive<u16> = 0x203..=0x3ff;
/// The least crowded ports, far enough apart that no one card covers two.
const FAVOURITES: [u16; 8] = [0x273, 0x213, 0x3a3, 0x253, 0x233, 0x3e3, 0x263, 0x3b3];
/// The second printer port; the first, with video; COM3, the floppy and COM1. They may be there unclaimed.
const LAST_RESORTS: [RangeInclusive<u16>; 3] = [0x278..=0x27f, 0x3b4..=0x3df, 0x3e8..=0x3ff];
const MOST_TRIED: usize = 8;

/// The claim that keeps devices off the read port.
pub fn claim(port: u16) -> Claim {
    let holder = Holder::System { name: "ISA Plug and Play, as its read port".into() };
    Claim { on_isa_bus: true, ..Claim::new(Kind::Io, Span::single(port.into()), holder) }
}

/// The claim on a port where the search heard something that is not a card.
pub fn stranger(port: u16) -> Claim {
    Claim {
        holder: Holder::Hardware { name: "an unknown device, heard in the search for a read port".into() },
        ..claim(port)
    }
}

fn is_forwarded(settings: &IsaSettings, port: u16) -> bool {
    settings.forwarded.is_empty() || settings.forwarded.iter().any(|window| window.contains(port.into()))
}

/// Says so if the bridge keeps every write from the cards.
pub fn missing_window(settings: &IsaSettings) -> Option<Error> {
    let missing = [ADDRESS_PORT, WRITE_PORT].into_iter().filter(|&port| !is_forwarded(settings, port));
    let missing: Vec<_> = missing.map(|port| format!("{port:#x}")).collect();
    let message = format!(
        "no card can be reached, since the bridge does not forward {}; open a window there and add it to `forwarded`",
        missing.join(" or ")
    );
    (!missing.is_empty()).then(|| Error::new(Code::Hardware, message))
}

/// Refuses if a driver has the write data port, and so may be talking to the cards at any moment.
pub fn check_unowned(taken: &[Claim]) -> Result<(), Error> {
    let owns = |claim: &&Claim| {
        matches!(claim.holder, Holder::Driver { .. })
            && claim.kind == Kind::Io
            && claim.span.contains(WRITE_PORT.into())
    };
    let Some(Claim { holder, .. }) = taken.iter().find(owns) else { return Ok(()) };
    let message = format!(
        "the driver {holder} holds port {WRITE_PORT:#x}, so pnpd leaves the ISA cards alone; unload it"
    );
    Err(Error::new(Code::BusOwned, message))
}

/// Why `port` must not be read, if it must not.
pub fn obstacle(port: u16, settings: &IsaSettings, taken: &[Claim]) -> Option<Outcome> {
    if !POSSIBLE.contains(&port) || port & 3 != 3 {
        return Some(Outcome::Invalid);
    }
    if (GAME_PORTS.contains(&port) || NETWORK_CARDS.contains(&port)) && settings.read_port != Some(port) {
        return Some(Outcome::Risky);
    }
    if !is_forwarded(settings, port) {
        return Some(Outcome::Held { holder: Holder::Bridge });
    }
    let own = claim(port);
    let other =
        taken.iter().find(|other| other.blocks(Kind::Io, own.span, false) && other.holder != own.holder);
    other.map(|other| Outcome::Held { holder: other.holder.clone() })
}

/// The ports to try, best first, among them those worth a mention that must be skipped.
pub fn candidates<'a>(
    named: &[u16],
    Search { settings, taken, doubtful, .. }: Search<'a>,
) -> impl Iterator<Item = (u16, Option<Outcome>)> + use<'a> {
    let mut ports: Vec<u16> = Vec::new();
    let mut add = |port| ports.extend((!ports.contains(&port)).then_some(port));
    named.iter().copied().chain(FAVOURITES).for_each(&mut add);
    let notable = [named, &FAVOURITES].concat();
    POSSIBLE
        .step_by(4)
        .filter(|port| !LAST_RESORTS.iter().any(|range| range.contains(port)))
        .for_each(&mut add);
    POSSIBLE.step_by(4).for_each(add);
    ports.order_by(|port| !named.contains(port) && doubtful.iter().any(|span| span.contains((*port).into())));
    let judged = ports.into_iter().map(|port| (port, obstacle(port, settings, taken)));
    judged.filter(move |(port, obstacle)| obstacle.is_none() || notable.contains(port)).scan(
        0,
        |tried, entry| {
            let more = *tried < MOST_TRIED;
            *tried += usize::from(entry.1.is_none());
            more.then_some(entry)
        },
    )
}
