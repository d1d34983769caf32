//! Devices that are running although nothing describes them: on a card that was left out for its checksum,
//! or past the damage in a card's resource data. What they hold is taken all the same.

use super::{
    live::read_state,
    numbering::NumberedCard,
    registers::{ACTIVATE, Bank, FLOATING, LOGICAL_DEVICE},
    session::Session,
};
use crate::{
    order::Order,
    protocol::Device,
    resource::{Claim, Holder, Kind, Span},
};

/// Real cards have fewer logical devices than this.
const MOST_DEVICES: u8 = 8;
/// No register holds a length. Ranges are as a rule aligned to theirs, and seldom longer than these.
const LONGEST_PORTS: u64 = 32;
const LONGEST_MEMORY: u64 = 0x8000;

/// What the card's running devices hold, beyond what the `described` ones declare.
pub fn claims(session: &mut Session, card: &NumberedCard, described: &[Device]) -> Vec<Claim> {
    session.wake(card.csn);
    let states = described.iter().filter_map(|device| read_state(session, device).ok());
    let known: Vec<_> =
        states.flat_map(|state| state.resources).map(|resource| (resource.kind, resource.first)).collect();
    // The damage may have cut the last one's description short.
    let first = described.last().and_then(|device| device.address.function()).unwrap_or(0);
    let mut values: Vec<_> = (first..MOST_DEVICES).flat_map(|function| values(session, function)).collect();
    // A card may answer for a device that it does not have with the registers of one that it has.
    values.retain(|value| !known.contains(value));
    values.order_by(Clone::clone);
    values.dedup();
    let holder =
        Holder::Hardware { name: format!("a running device of card {}, which pnpd cannot manage", card.id) };
    let claim = |(kind, value): (Kind, u64)| {
        let longest = match kind {
            Kind::Io => LONGEST_PORTS,
            Kind::Mem => LONGEST_MEMORY,
            Kind::Irq | Kind::Dma => 1,
        };
        let span = Span::with_length(value, 1 << (value | longest).trailing_zeros())?;
        Some(Claim { on_isa_bus: true, ..Claim::new(kind, kind.checked(span).ok()?, holder.clone()) })
    };
    values.into_iter().filter_map(claim).collect()
}

/// The bases, lines and channels of one logical device, if it is active.
fn values(session: &mut Session, function: u8) -> Vec<(Kind, u64)> {
    session.write(LOGICAL_DEVICE, function);
    if session.read(ACTIVATE) != 1 {
        return Vec::new();
    }
    let banks = Kind::ALL.map(|kind| (kind, Bank::of(kind, false)));
    let registers = banks
        .into_iter()
        .flat_map(|(kind, bank)| bank.starts().iter().map(move |&start| (kind, bank, start)));
    let values = registers.filter_map(|(kind, bank, start)| {
        let bytes: Vec<_> = (start..start + bank.width()).map(|register| session.read(register)).collect();
        let value = bank.join(&bytes) & bank.bits();
        (value != kind.unused() && bytes.iter().any(|&byte| byte != FLOATING)).then_some((kind, value))
    });
    values.collect()
}
