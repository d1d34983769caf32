//! Function 0Bh: which APM device id stands for which Plug and Play id (§4.8.1).

use serde::{Deserialize, Serialize};

use super::{
    firmware::{Argument, BUFFER_SIZE, Firmware, UNWRITTEN},
    function::{BUFFER_TOO_SMALL, Function},
};
use crate::{Code, Error, resource::EisaId};

/// One entry of the table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ApmId {
    /// The device.
    pub id: EisaId,
    /// What APM calls it: a class in the high byte, and a unit in the low one.
    pub apm_id: u16,
}

/// An APM device id in words, such as "serial port 0" or "all devices".
pub fn describe_apm_id(apm_id: u16) -> String {
    let [class, unit] = apm_id.to_be_bytes();
    let (one, many) = match (class, unit) {
        (0x00, 0x00) => return "system BIOS".into(),
        (0x00, 0x01) => return "all devices".into(),
        (0x01, _) => ("display", "displays"),
        (0x02, _) => ("storage device", "storage devices"),
        (0x03, _) => ("parallel port", "parallel ports"),
        (0x04, _) => ("serial port", "serial ports"),
        (0x05, _) => ("network adapter", "network adapters"),
        (0x06, _) => ("PCMCIA socket", "PCMCIA sockets"),
        (0x80, _) => ("battery", "batteries"),
        (0xe0..=0xef, _) => return format!("OEM device {apm_id:#06x}"),
        _ => return format!("reserved id {apm_id:#06x}"),
    };
    if unit == 0xff { format!("all {many}") } else { format!("{one} {unit}") }
}

/// Asks for the size and then for the table. Also says whether the answer is unverified.
pub(super) fn read_table(firmware: &mut Firmware) -> Result<(Vec<ApmId>, bool), Error> {
    let mut ask =
        |size| firmware.call(Function::GetApmIdTable, &[Argument::Cell(size), Argument::Buffer(&[])]);
    let sizing = ask(0)?;
    // AMI reports success at once, with a size of 0.
    let sizing = if sizing.code == BUFFER_TOO_SMALL { sizing } else { sizing.succeeded()? };
    let needed = sizing.cell;
    if needed == 0 {
        return Ok((Vec::new(), sizing.unverified));
    }
    if needed > BUFFER_SIZE {
        let message = format!("asks for a table of {needed} bytes; the limit is {BUFFER_SIZE}");
        return Err(Error::new(Code::Firmware, message));
    }
    let reply = ask(BUFFER_SIZE)?.succeeded()?;
    // ASUS and AT&T leave the size as it was offered.
    let size = if reply.cell < BUFFER_SIZE { reply.cell } else { needed };
    let entries = reply.buffer.as_chunks().0.iter().take(usize::from(size) / 6);
    Ok((entries.filter_map(read_entry).collect(), sizing.unverified || reply.unverified))
}

/// `None` for an entry that was announced and never written, as on Award boards.
fn read_entry(&[a, b, c, d, low, high]: &[u8; 6]) -> Option<ApmId> {
    let (id, apm_id) = ([a, b, c, d], [low, high]);
    (id != [UNWRITTEN; 4] && apm_id != [UNWRITTEN; 2])
        .then(|| ApmId { id: EisaId::from_bytes(id), apm_id: u16::from_le_bytes(apm_id) })
}

/// Gives each device the first entry for one of its ids that no other device has been given.
///
/// Own ids are served before compatible ones, so that a modem that is compatible with a serial port does not
/// take a real port's entry. A device that is left over shares an entry that stands for several units.
pub(super) fn assign(table: &[ApmId], devices: &[&[EisaId]]) -> Vec<Option<u16>> {
    let mut free = table.to_vec();
    let mut given = vec![None; devices.len()];
    for rank in 0..devices.iter().map(|ids| ids.len()).max().unwrap_or(0) {
        for (ids, given) in devices.iter().zip(&mut given).filter(|(_, given)| given.is_none()) {
            let is_for_device = |entry: &&ApmId| Some(&entry.id) == ids.get(rank);
            *given = match free.iter().position(|entry| is_for_device(&entry)) {
                Some(index) => Some(free.remove(index).apm_id),
                None => table.iter().filter(is_for_device).map(|entry| entry.apm_id).find(|id| is_group(*id)),
            };
        }
    }
    given
}

fn is_group(apm_id: u16) -> bool {
    matches!(apm_id.to_be_bytes(), [0x00, 0x01] | [0x01..=0x06 | 0x80, 0xff])
}
