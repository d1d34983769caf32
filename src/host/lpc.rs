//! The ports that an Intel chipset forwards to its LPC bus, where an LPC-to-ISA adapter hangs.
//!
//! The LPC controller is PCI function 00:1f.0. From the ICH7 on it has four "generic decode range"
//! registers: bit 0 enables one, bits 15:2 are its base, and bits 23:18 say which of the address
//! bits 7:2 are ignored.

use std::{
    fs::File,
    io::{Read, Seek},
    ops::Range,
};

use serde::{Deserialize, Serialize};

use super::Root;
use crate::resource::Span;

const CONFIG: &str = "sys/bus/pci/devices/0000:00:1f.0/config";
const INTEL: u16 = 0x8086;
const ISA_BRIDGE: u16 = 0x0601;
/// The device ids of the ICH to the ICH6, whose registers are laid out differently.
const EARLY_CHIPSETS: Range<u16> = 0x2400..0x2680;
const DECODE_RANGES: Range<usize> = 0x84..0x94;

/// What an Intel LPC controller forwards.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Lpc {
    /// The enabled windows, in the order of their registers. A mask with holes gives several spans.
    pub windows: Vec<Span>,
    /// The registers could not be read: without `CAP_SYS_ADMIN` the file ends after 64 bytes.
    pub too_short: bool,
}

impl Lpc {
    /// Opens the controller's registers. A file that was opened with `CAP_SYS_ADMIN` stays whole without it.
    pub fn open(root: &Root) -> Option<File> {
        File::open(root.path(CONFIG)).ok()
    }

    /// Reads the windows as they are now; `None` if this is no such controller.
    pub fn read(mut file: &File) -> Option<Self> {
        file.rewind().ok()?;
        // Reading the file reads the hardware, so go no further than is needed.
        let mut config = Vec::new();
        file.take(DECODE_RANGES.end as u64).read_to_end(&mut config).ok()?;
        let word = |at: usize| Some(u16::from_le_bytes(*config.get(at..)?.first_chunk()?));
        if word(0)? != INTEL || EARLY_CHIPSETS.contains(&word(2)?) || word(0x0a)? != ISA_BRIDGE {
            return None;
        }
        let registers = config.get(DECODE_RANGES);
        let values = registers.unwrap_or_default().as_chunks().0.iter().copied().map(u32::from_le_bytes);
        Some(Self { windows: values.flat_map(window).collect(), too_short: registers.is_none() })
    }
}

fn window(register: u32) -> Vec<Span> {
    if register & 1 == 0 {
        return Vec::new();
    }
    let ignored = u64::from(register >> 16 & 0xfc | 3);
    let base = u64::from(register & 0xffff) & !ignored;
    // The lowest run of ignored bits makes each span, and those above it repeat the span.
    let within = (1 << ignored.trailing_ones()) - 1;
    let offsets = (0..0x100).filter(|offset| offset & !(ignored & !within) == 0);
    offsets.map(|offset| Span::between(base | offset, base | offset | within)).collect()
}
