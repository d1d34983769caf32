//! The I/O range check (§A.2), which finds jumpered cards that no driver has claimed.
//!
//! An inactive device is made to answer AAh and then 55h on its ports. Anything else that answers
//! there spoils one of the two.

use super::{
    program::{Journal, Write},
    read_port::NETWORK_CARDS,
    registers::{Bank, FLOATING, RANGE_CHECK, RANGE_CHECKS},
    session::Session,
};
use crate::{
    Error,
    order::Order,
    protocol::Setting,
    resource::{Kind, Resource, Span},
};

fn ranges(setting: &Setting) -> impl Iterator<Item = &Resource> {
    setting.resources.iter().filter(|resource| resource.kind == Kind::Io)
}

/// An NE2000 decodes ten bits, and its data and reset ports are the upper half of its 32.
fn is_safe_to_read(port: u16) -> bool {
    port >= 0x100 && !(NETWORK_CARDS.contains(&(port & 0x3ff)) && port & 0x10 != 0)
}

/// The ports of `setting` that may be read, lowest first.
pub fn readable_ports(setting: &Setting) -> Vec<u16> {
    let all = ranges(setting).flat_map(|range| (range.first..=range.last).take(256));
    let mut ports: Vec<_> =
        all.filter_map(|port| port.try_into().ok()).filter(|&port| is_safe_to_read(port)).collect();
    ports.order_by(Clone::clone);
    ports.dedup();
    ports
}

/// Which of `ports` something else answers on. The selected device is inactive, and is left as it was.
pub fn occupied(session: &mut Session, setting: &Setting, ports: &[u16]) -> Result<Vec<Span>, Error> {
    let strangers = session.with_ports(ports, |session| {
        let mut journal = Journal::default();
        for range in ranges(setting) {
            let Some(&start) = Bank::Io.starts().get(range.index as usize) else { continue };
            Write::spread(Bank::Io, start, range.first, 0).for_each(|write| journal.write(session, write));
        }
        let mut strangers: Vec<u16> = Vec::new();
        for block in ports.chunk_by(|a, b| a >> 4 == b >> 4) {
            // A stranger in the lower half of 32 ports may be an NE2000, wherever it is jumpered.
            if strangers.last().zip(block.first()).is_none_or(|(stranger, next)| stranger >> 5 != next >> 5) {
                strangers.extend(spoilt(session, block));
            }
        }
        session.write(RANGE_CHECK, 0);
        journal.undo(session);
        strangers
    })?;
    let runs = strangers.chunk_by(|a, b| b - a == 1);
    Ok(runs.filter_map(|run| Span::new((*run.first()?).into(), (*run.last()?).into())).collect())
}

/// The ports on which something spoils the device's answers. Where not even the device answers, nothing does.
fn spoilt(session: &mut Session, ports: &[u16]) -> Vec<u16> {
    let [first, second] = RANGE_CHECKS.map(|(command, _)| {
        session.write(RANGE_CHECK, command);
        ports.iter().map(|&port| session.read_port(port)).collect::<Vec<_>>()
    });
    let is_clean = |answers| answers == RANGE_CHECKS.map(|(_, answer)| answer) || answers == [FLOATING; 2];
    let readings = ports.iter().zip(first.into_iter().zip(second));
    readings.filter(|(_, answers)| !is_clean(<[u8; 2]>::from(*answers))).map(|(&port, _)| port).collect()
}

/// Ends a check that a killed process left running on the selected device, which is inactive.
pub fn end_abandoned(session: &mut Session) {
    let command = session.read(RANGE_CHECK);
    if RANGE_CHECKS.iter().any(|&(on, _)| on == command) {
        session.write(RANGE_CHECK, 0);
    }
}
