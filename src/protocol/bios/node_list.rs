//! The calls about device nodes: 00h, 01h and 02h (§4.5).

use super::{
    Node,
    firmware::{Argument, Firmware, Reply, UNWRITTEN},
    function::Function,
};
use crate::{Code, Error, protocol::State};

/// The control word for the configuration in force. The other bit would write firmware storage.
const NOW: Argument = Argument::Word(1);
const FIRST: u8 = 0;
const NO_MORE: u8 = 0xff;
/// The most steps for the whole list: enough for 50 nodes on the slowest real board.
const LIST_BUDGET: u64 = 35_000_000;

/// A node as it was last read.
#[derive(Clone)]
pub(super) struct Reading {
    pub node: Node,
    pub unverified: bool,
    /// The firmware might answer differently by now.
    pub stale: bool,
}

impl Reading {
    fn new(reply: &Reply) -> Result<Self, Error> {
        if reply.buffer.starts_with(&[UNWRITTEN; 2]) {
            return Err(Error::new(Code::Firmware, "reported success, and wrote no node"));
        }
        let node = Node::parse(&reply.buffer).map_err(|damage| Error::new(Code::Firmware, damage.message))?;
        let mut reading = Self { node, unverified: reply.unverified, stale: false };
        reading.stale = reply.live && reading.can_change();
        Ok(reading)
    }

    pub fn can_change(&self) -> bool {
        self.node.can_configure() || self.node.can_disable()
    }

    pub fn state(&self) -> State {
        State { unverified: self.unverified, ..self.node.state() }
    }
}

/// How many nodes the firmware says that it has, and whether that is unverified.
pub(super) fn count(firmware: &mut Firmware) -> Result<(u8, bool), Error> {
    let reply = firmware.call(Function::CountNodes, &[Argument::Cell(0), Argument::Cell(0)])?.succeeded()?;
    Ok((reply.cell.to_le_bytes()[0], reply.unverified))
}

fn fetch(firmware: &mut Firmware, handle: u8) -> Result<Reply, Error> {
    firmware
        .call(Function::GetNode, &[Argument::Cell(handle.into()), Argument::Buffer(&[]), NOW])?
        .succeeded()
}

/// Adds every node to `readings`. After an error, those before it are there.
pub(super) fn walk(firmware: &mut Firmware, readings: &mut Vec<Reading>) -> Result<(), Error> {
    let broken = |why: String| Err(Error::new(Code::Firmware, why));
    let (mut handle, mut steps) = (FIRST, 0);
    // Every round adds a new handle, so there are at most 255.
    while handle != NO_MORE {
        let place = |error: Error| error.about(format_args!("node {handle:#04x}"));
        let reply = fetch(firmware, handle).map_err(place)?;
        let reading = Reading::new(&reply).map_err(place)?;
        let own = reading.node.handle;
        if own == NO_MORE || (own == FIRST && !readings.is_empty()) {
            return broken(format!("node {handle:#04x} calls itself {own:#04x}"));
        }
        if readings.iter().any(|known| known.node.handle == own) {
            return broken(format!("the list of nodes leads back to {own:#04x}"));
        }
        readings.push(reading);
        handle = reply.cell.to_le_bytes()[0];
        steps += reply.steps;
        if handle == FIRST {
            return broken("the list of nodes leads back to its start".into());
        }
        if steps > LIST_BUDGET && handle != NO_MORE {
            return broken(format!("the list of nodes does not end within {LIST_BUDGET} steps"));
        }
    }
    Ok(())
}

/// Reads a node again.
pub(super) fn reread(firmware: &mut Firmware, known: &Node) -> Result<Reading, Error> {
    let reading = fetch(firmware, known.handle).and_then(|reply| Reading::new(&reply));
    let same = reading.and_then(|reading| match &reading.node {
        node if node.handle == known.handle => Ok(reading),
        node => Err(Error::new(Code::Firmware, format!("gave node {:#04x} instead", node.handle))),
    });
    same.map_err(|error| error.about(Function::GetNode))
}

/// Hands a node to the firmware, for now and never for the next boot.
pub(super) fn store(firmware: &mut Firmware, handle: u8, node: &[u8]) -> Result<(), Error> {
    let arguments = [Argument::Word(handle.into()), Argument::Buffer(node), NOW];
    firmware.call(Function::SetNode, &arguments)?.succeeded().map(drop)
}
