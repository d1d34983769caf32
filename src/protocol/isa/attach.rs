//! A whole search: where the cards may be looked for, and what to tell the user afterwards.

use super::{
    attempt::{Attempt, Outcome},
    live::read_state,
    numbering::Numbering,
    range_check::end_abandoned,
    read_port::obstacle,
    search::{Findings, Search},
    session::Session,
};
use crate::{
    Code, Error,
    config::IsaSettings,
    resource::{Claim, Holder, Kind},
};

/// Finds the cards, on a read port that none of their active devices covers.
pub fn attach(session: &mut Session, search: Search) -> Result<Findings, Error> {
    let mut first = search.run(session)?;
    let Some(numbering) = &first.numbering else { return Ok(first) };
    let active = survey(session, numbering, search.settings);
    for attempt in first.attempts.iter_mut().filter(|attempt| attempt.outcome == Outcome::Noise) {
        if let Some(Outcome::Held { holder }) = obstacle(attempt.port, search.settings, &active) {
            attempt.outcome = Outcome::Covered { holder };
        }
    }
    let Some(Outcome::Held { holder }) = obstacle(numbering.read_port, search.settings, &active) else {
        return Ok(first);
    };
    let again = Search { previous: Some(numbering), keep_numbers: true, ..search };
    let mut second = Search { taken: &[search.taken, &active].concat(), ..again }.run(session)?;
    if second.numbering.is_none() {
        let port = numbering.read_port;
        let message =
            format!("read port {port:#x} {}, but no other works; set `read_port`", holder.predicate());
        second = again.run(session)?;
        second.problems.push(Error::new(Code::Conflict, message));
        return Ok(second);
    }
    if let Some(last) = first.attempts.last_mut() {
        last.outcome = Outcome::Covered { holder };
    }
    let is_news = |attempt: &Attempt| {
        matches!(attempt.outcome, Outcome::Cards { .. })
            || first.attempts.iter().all(|old| old.port != attempt.port)
    };
    second.attempts.retain(is_news);
    second.attempts.splice(..0, first.attempts);
    Ok(second)
}

/// The ports of the active devices. An idle one that still answers a range check is silenced.
fn survey(session: &mut Session, numbering: &Numbering, settings: &IsaSettings) -> Vec<Claim> {
    let mut claims = Vec::new();
    for card in &numbering.cards {
        session.wake(card.csn);
        for device in card.devices(card.describe(&settings.replacements).1) {
            let Ok(state) = read_state(session, &device) else { continue };
            if !state.active {
                end_abandoned(session);
            }
            claims.extend(state.resources.iter().filter(|resource| resource.kind == Kind::Io).map(|ports| {
                let holder = Holder::Device { address: device.address, name: device.name.clone() };
                Claim::new(Kind::Io, ports.span(), holder)
            }));
        }
    }
    claims
}

/// What the user should hear about the read ports. A bus that is merely empty is nothing to report.
pub fn port_problem(findings: &Findings, settings: &IsaSettings) -> Option<Error> {
    let attempts = &findings.attempts;
    let used = findings.numbering.as_ref().map(|numbering| numbering.read_port);
    let worked = |attempt: &Attempt| matches!(attempt.outcome, Outcome::Silence | Outcome::BadChecksum);
    if used.is_none() && !attempts.iter().any(worked) {
        let list: Vec<_> = attempts.iter().map(|attempt| format!("\n  {attempt}")).collect();
        let cure = match settings.forwarded.is_empty() {
            true => "set `read_port` under [isa] to a free one",
            false => "open a bridge window for one, such as 0x273, and add it to `forwarded`",
        };
        return Some(Error::new(
            Code::Hardware,
            format!("no read port can be used; {cure}{}", list.concat()),
        ));
    }
    let Attempt { port, outcome } = attempts
        .iter()
        .find(|attempt| Some(attempt.port) == settings.read_port && Some(attempt.port) != used)?;
    let sequel = match used {
        Some(used) => format!("using {used:#x}"),
        None if matches!(outcome, Outcome::Silence | Outcome::BadChecksum) => return None,
        None => "no card answers on the others".into(),
    };
    Some(Error::new(
        Code::Conflict,
        format!("the configured read port {port:#x} failed ({outcome}); {sequel}"),
    ))
}
