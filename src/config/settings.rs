//! The settings in force, once every file has been read.

use crate::resource::{IdPattern, Span};

/// The `[isa]` table.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct IsaSettings {
    /// The read port to try first.
    pub read_port: Option<u16>,
    /// The ports that a bridge passes on; empty when all reach the bus.
    pub forwarded: Vec<Span>,
    /// Whether DMA reaches the bus.
    pub dma: bool,
    /// Full rounds at Linux's slower pace.
    pub thorough: bool,
    /// Take a card whose isolation checksum is wrong.
    pub accept_bad_checksum: bool,
    /// The `[[card]]` entries; the last that matches wins.
    pub replacements: Vec<Replacement>,
}

impl Default for IsaSettings {
    fn default() -> Self {
        let (forwarded, replacements) = (Vec::new(), Vec::new());
        Self {
            read_port: None,
            forwarded,
            dma: true,
            thorough: false,
            accept_bad_checksum: false,
            replacements,
        }
    }
}

/// Resource data to use in place of what a card holds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Replacement {
    /// The card's id.
    pub id: IdPattern,
    /// Its serial number, where that matters.
    pub serial: Option<u32>,
    /// An image, from the serial identifier on.
    pub image: Vec<u8>,
}

/// The `[bios]` table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BiosSettings {
    /// Whether firmware is called at all.
    pub calls: bool,
    /// Whether it may reach real ports.
    pub ports: bool,
}

impl Default for BiosSettings {
    fn default() -> Self {
        Self { calls: true, ports: false }
    }
}
