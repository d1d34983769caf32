//! The cards that pnpd drives itself, and what it has learnt about their bus.

use crate::{
    Code,
    daemon::Running,
    host::Host,
    input::{Hex, List, Number},
    protocol::{
        Protocol,
        isa::{NumberedCard, Outcome},
    },
    resource::{Holder, IDENTIFIER_LENGTH, Identifier, Kind, Span},
    simulator::isa::{BusDescription, CardDescription, LegacyDevice},
};

/// Cards that cannot be read now are given as they were last seen.
pub(super) fn cards(running: &mut Running) -> Vec<CardDescription> {
    let live = running.read_cards().ok().flatten().unwrap_or_default();
    let Some(isa) = &running.isa else { return Vec::new() };
    let numbering = isa.numbering();
    let describe = |card: &NumberedCard| {
        let active = (0..=u8::MAX).filter_map(|function| {
            let address = card.address().with_function(function);
            let state = live.get(&address).or(running.layer.state(address))?;
            state.active.then(|| (function, state.resources.clone()))
        });
        let bytes = &card.resource_data.0;
        let mut description = CardDescription::captured(bytes, &active.collect::<Vec<_>>(), card.csn);
        let is_numbered = card.csn != 0;
        description.read_port = numbering.as_ref().filter(|_| is_numbered).map(|all| Number(all.read_port));
        let replacement = card.replacement(&running.layer.config().isa.replacements);
        description.replacement = replacement.map(|entry| Hex(entry.image.clone()));
        if has_bad_checksum(bytes) {
            description.faults.raw_checksum = !is_numbered || bytes.len() == IDENTIFIER_LENGTH;
        } else {
            description.faults.bad_checksum = !is_numbered;
        }
        description.faults.stalls_after = card.stalled.then_some(Number(bytes.len()));
        description
    };
    numbering.iter().flat_map(|all| &all.cards).chain(&isa.refused()).map(describe).collect()
}

fn has_bad_checksum(bytes: &[u8]) -> bool {
    bytes.first_chunk().is_some_and(|start| Identifier::from_bytes(*start).to_bytes() != *start)
}

pub(super) fn bus(running: &mut Running) -> BusDescription {
    let deny = running.isa_failure.as_ref().is_some_and(|failure| failure.code() == Code::NoPortAccess);
    let legacy = strangers(running).into_iter().map(|io| LegacyDevice { io, value: Number(0), hang: false });
    BusDescription { legacy: legacy.collect(), forwarded: List(windows(running)), deny }
}

/// The ports on which a search or a range check met something that nobody had mentioned.
fn strangers(running: &mut Running) -> Vec<Span> {
    let mut mentioned = running.host.survey().claims;
    mentioned.extend(running.bios.iter().flat_map(Protocol::claims));
    let checked = running.layer.all_claims().into_iter().filter(|claim| {
        claim.kind == Kind::Io
            && matches!(claim.holder, Holder::Hardware { .. })
            && !mentioned.contains(claim)
    });
    let attempts = running.isa.iter().flat_map(|isa| isa.attempts());
    let noisy = attempts.filter(|attempt| attempt.outcome == Outcome::Noise);
    noisy.map(|attempt| Span::single(attempt.port.into())).chain(checked.map(|claim| claim.span)).collect()
}

/// The bridge's windows, unless the cards answer outside them and so are not behind it.
fn windows(running: &Running) -> Vec<Span> {
    let Some(isa) = &running.isa else { return Vec::new() };
    let windows = running.setup.bridge().map(|lpc| lpc.windows).unwrap_or_default();
    let is_open = |port: u16| windows.iter().any(|window| window.contains(port.into()));
    let answered = |outcome: &Outcome| matches!(outcome, Outcome::Cards { .. } | Outcome::BadChecksum);
    let is_behind = |port| [0x279, 0xa79, port].into_iter().all(is_open);
    let fits = isa.attempts().iter().all(|attempt| !answered(&attempt.outcome) || is_behind(attempt.port));
    if fits { windows } else { Vec::new() }
}
