//! The settings in force, once every file has been read.

use clap::ValueEnum;
use serde::{Deserialize, Deserializer, de};

use super::{Choice, DriverRule, Entry, Identity, Quirk};
use crate::{
    Error,
    resource::{Claim, IdPattern, Span},
};

/// Everything that is configured.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Config {
    /// Which devices are activated at start-up.
    pub activate: Activation,
    /// What must not be handed out.
    pub reservations: Vec<Claim>,
    /// The `[isa]` table.
    pub isa: IsaSettings,
    /// The `[bios]` table.
    pub bios: BiosSettings,
    /// The `[[device]]` entries.
    pub devices: Vec<Entry<Choice>>,
    /// The `[[quirk]]` entries, the built-in ones first.
    pub quirks: Vec<Entry<Quirk>>,
    /// The `[[driver]]` entries, the built-in ones first.
    pub drivers: Vec<Entry<DriverRule>>,
    /// Mistakes that do not stop the daemon.
    pub warnings: Vec<Error>,
}

impl Config {
    /// The `[[device]]` entry that counts for a device: the last that matches.
    pub fn entry_for(&self, device: &Identity) -> Option<&Entry<Choice>> {
        self.devices.iter().rfind(|entry| entry.selector.selects(device))
    }

    /// The quirks of a device, in order.
    pub fn quirks_for(&self, device: &Identity) -> Vec<Quirk> {
        let matching = self.quirks.iter().filter(|entry| entry.selector.selects(device));
        let mut quirks: Vec<_> = matching.map(|entry| entry.body.clone()).collect();
        quirks.split_off(quirks.iter().rposition(|quirk| quirk.replace).unwrap_or(0))
    }
}

/// Which devices are activated at start-up.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub enum Activation {
    /// Change no device
    None,
    /// Saved choices, `[[device]]` entries, and devices that this kernel has a driver for
    #[default]
    Configured,
    /// Every device that is not disabled
    All,
}

impl<'de> Deserialize<'de> for Activation {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::from_str(String::deserialize(deserializer)?.trim(), true)
            .map_err(|_| de::Error::custom("expected \"none\", \"configured\" or \"all\""))
    }
}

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
