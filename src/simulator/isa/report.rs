//! What the simulated bus has seen.

use std::{collections::BTreeSet, time::Duration};

/// The state of the bus and its history.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Report {
    /// In the order of their descriptions.
    pub cards: Vec<CardReport>,
    /// The rules that were broken.
    pub faults: Faults,
    /// The port whose reading locked the machine. Nothing has answered since.
    pub hung_at: Option<u16>,
    /// Reads and writes of any port.
    pub accesses: u64,
    /// The writes among them.
    pub writes: u64,
    /// The writes that reached a vendor's or a logical device's register, from 20h on.
    pub device_writes: u64,
    /// Reads of the serial isolation register while some card was in the contest.
    pub isolation_reads: u64,
    /// How often the Reset command was sent.
    pub resets: u64,
    /// Every port that was read or written.
    pub touched: BTreeSet<u16>,
    /// The ports for which a grant is held now.
    pub granted: BTreeSet<u16>,
    /// The bus's clock: every wait, and a microsecond for each access.
    pub elapsed: Duration,
}

/// How often each rule was broken. Correct software leaves this at its default.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Faults {
    /// Less than 2 ms passed after the Reset command (§4.4).
    pub after_reset: u64,
    /// Less than 1 ms passed before the first pair of isolation reads (§3.3.2).
    pub first_pair: u64,
    /// Less than 250 µs passed between pairs (§3.3.2).
    pub between_pairs: u64,
    /// Resource data was read before Status said that it was ready (§4.5).
    pub unpolled_data: u64,
    /// A port was used without a grant.
    pub no_permission: u64,
    /// A resource register changed while its device was active.
    pub live_write: u64,
}

/// The states of §4.1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CardState {
    /// Deaf to all but the initiation key.
    WaitForKey,
    /// Listening for Wake.
    Sleep,
    /// In the contest.
    Isolation,
    /// Its registers can be reached.
    Config,
}

/// One card.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CardReport {
    /// Where it is in the protocol.
    pub state: CardState,
    /// Its card select number; 0 for none.
    pub csn: u8,
    /// Where it answers.
    pub read_port: Option<u16>,
    /// Registers 20h to 2Fh.
    pub vendor_registers: [u8; 16],
    /// Its logical devices.
    pub devices: Vec<DeviceReport>,
}

/// One logical device.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DeviceReport {
    /// Whether it is switched on.
    pub active: bool,
    /// How often software switched it off while it was on.
    pub deactivations: u64,
    /// Its port bases.
    pub io: [u16; 8],
    /// Its lines.
    pub irq: [u8; 2],
    /// Its channels.
    pub dma: [u8; 2],
    /// Every register, by its number.
    pub registers: [u8; 256],
}
