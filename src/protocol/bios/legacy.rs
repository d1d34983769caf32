//! What the firmware knows of the ISA slots: its own isolation of PnP cards (40h, §4.7.3), and what its
//! setup program reserves for jumpered ones (0Ah, §4.7.2).

use serde::{Deserialize, Serialize};

use super::{
    Answer,
    firmware::{Argument, Firmware},
    function::Function,
    node::descriptor_of,
};
use crate::{
    Code, Error,
    input::Hex,
    resource::{Claim, Descriptor, Holder, Span, Tags},
};

const ISA_CONFIGURATION_SIZE: usize = 6;

/// How the firmware left the ISA PnP cards at power-on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct IsaConfiguration {
    /// The read port that it chose; meaningless without cards.
    pub read_port: u16,
    /// How many cards it numbered.
    pub cards: u8,
}

impl IsaConfiguration {
    pub(super) fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let &[_revision, cards, low, high] = bytes.first_chunk()?;
        Some(Self { read_port: u16::from_le_bytes([low, high]), cards })
    }

    /// Fails if there are cards, and the port is not one that a card could be told.
    pub(super) fn check(self) -> Result<Self, Error> {
        let Self { read_port, cards } = self;
        if cards == 0 || ((0x203..=0x3ff).contains(&read_port) && read_port & 3 == 3) {
            return Ok(self);
        }
        Err(Error::new(Code::Firmware, format!("gave {read_port:#x}, which cannot be a read port")))
    }
}

fn ask(firmware: &mut Firmware, function: Function) -> Result<Answer, Error> {
    let reply = firmware.call(function, &[Argument::Buffer(&[])])?.succeeded()?;
    Ok(Answer { bytes: Hex(reply.buffer), unverified: reply.unverified })
}

pub(super) fn read_isa_configuration(firmware: &mut Firmware) -> Result<Answer, Error> {
    let mut answer = ask(firmware, Function::GetIsaConfiguration)?;
    answer.bytes.0.truncate(ISA_CONFIGURATION_SIZE);
    Ok(answer)
}

/// The answer's tags, as far as they are whole, and what stopped them short of an end tag.
pub(super) fn read_static_resources(firmware: &mut Firmware) -> Result<(Answer, Option<Error>), Error> {
    let mut answer = ask(firmware, Function::GetStaticResources)?;
    let (mut end, mut problem) = (0, None);
    for tag in Tags::new(&answer.bytes.0, 0) {
        match tag {
            Ok(tag) => end = tag.offset + tag.bytes.len(),
            Err(damage) => problem = Some(Error::new(Code::Damaged, damage.to_string())),
        }
    }
    answer.bytes.0.truncate(end);
    Ok((answer, problem))
}

/// Everything that a block of static resources names. A mask reserves every one of its bits.
pub(super) fn reservations(block: &[u8]) -> Vec<Claim> {
    let mut claims = Vec::new();
    for descriptor in Tags::new(block, 0).flatten().filter_map(|tag| descriptor_of(&tag)) {
        let spans: Vec<Span> = match descriptor {
            Descriptor::Io(io) => {
                Span::with_length(io.bases.min.into(), io.length.into()).into_iter().collect()
            }
            Descriptor::Memory(range) => {
                Span::with_length(range.bases.min.into(), range.length.into()).into_iter().collect()
            }
            _ => (0..16).filter(|value| descriptor.offers(*value)).map(Span::single).collect(),
        };
        claims.extend(spans.into_iter().map(|span| Claim {
            decodes_10_bits: descriptor.decodes_10_bits(),
            on_isa_bus: true,
            ..Claim::new(descriptor.kind(), span, Holder::Reservation { name: "the BIOS setup".into() })
        }));
    }
    claims
}
