//! The ports (§3.1) and the registers behind them (§A). Values of several bytes are high byte first.

use crate::resource::Kind;

/// Selects a register, and takes the initiation key.
pub const ADDRESS_PORT: u16 = 0x279;
/// Writes the selected register.
pub const WRITE_PORT: u16 = 0xa79;
/// What is read when nothing drives the bus.
pub const FLOATING: u8 = 0xff;

pub const SET_READ_PORT: u8 = 0x00;
pub const SERIAL_ISOLATION: u8 = 0x01;
pub const CONFIG_CONTROL: u8 = 0x02;
pub const WAKE: u8 = 0x03;
pub const RESOURCE_DATA: u8 = 0x04;
pub const STATUS: u8 = 0x05;
pub const CARD_SELECT_NUMBER: u8 = 0x06;
pub const LOGICAL_DEVICE: u8 = 0x07;
pub const FIRST_VENDOR_REGISTER: u8 = 0x20;
pub const ACTIVATE: u8 = 0x30;
pub const RANGE_CHECK: u8 = 0x31;

/// Commands of [`CONFIG_CONTROL`]. They act on every card that has had the key.
pub const WAIT_FOR_KEY: u8 = 0x02;
pub const CLEAR_NUMBERS: u8 = 0x04;

/// The values of [`RANGE_CHECK`] that switch it on, and what the device's ports then read.
pub const RANGE_CHECKS: [(u8, u8); 2] = [(0x02, 0xaa), (0x03, 0x55)];

/// A set of registers that hold one kind of resource (§A.3).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bank {
    Io,
    Irq,
    Dma,
    Memory24,
    Memory32,
}

impl Bank {
    /// The bank of a device whose memory descriptors are 32-bit ones if `wide_memory`.
    pub fn of(kind: Kind, wide_memory: bool) -> Self {
        match kind {
            Kind::Io => Self::Io,
            Kind::Irq => Self::Irq,
            Kind::Dma => Self::Dma,
            Kind::Mem if wide_memory => Self::Memory32,
            Kind::Mem => Self::Memory24,
        }
    }

    /// The first register of each descriptor. An IRQ's type follows its line; a memory base is
    /// followed by a control register, then a limit as wide as the base.
    pub fn starts(self) -> &'static [u8] {
        match self {
            Self::Io => &[0x60, 0x62, 0x64, 0x66, 0x68, 0x6a, 0x6c, 0x6e],
            Self::Irq => &[0x70, 0x72],
            Self::Dma => &[0x74, 0x75],
            Self::Memory24 => &[0x40, 0x48, 0x50, 0x58],
            Self::Memory32 => &[0x76, 0x80, 0x90, 0xa0],
        }
    }

    /// How many registers one value takes.
    pub fn width(self) -> u8 {
        match self {
            Self::Irq | Self::Dma => 1,
            Self::Io | Self::Memory24 => 2,
            Self::Memory32 => 4,
        }
    }

    /// The bits of a value that the registers hold.
    pub fn bits(self) -> u64 {
        match self {
            Self::Io => 0xffff,
            Self::Irq => 0x0f,
            Self::Dma => 0x07,
            Self::Memory24 => 0x00ff_ff00,
            Self::Memory32 => 0xffff_ffff,
        }
    }

    /// How many low bits of a value have no register.
    fn shift(self) -> u32 {
        self.bits().trailing_zeros()
    }

    /// A value as its registers hold it.
    pub fn split(self, value: u64) -> impl Iterator<Item = u8> {
        (value >> self.shift()).to_be_bytes().into_iter().skip(8 - usize::from(self.width()))
    }

    /// The value that these registers hold, with any reserved bits.
    pub fn join(self, bytes: &[u8]) -> u64 {
        bytes.iter().fold(0, |value, &byte| value << 8 | u64::from(byte)) << self.shift()
    }
}
