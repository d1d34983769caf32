//! What a script leaves in one logical device's registers (§A.3), and the entry that does the same.

use std::collections::BTreeMap;

use super::CardName;
use crate::resource::{Kind, Span};

/// The type of an ordinary ISA interrupt, which pnpd gives a device unasked.
const HIGH_EDGE: u8 = 2;
/// In a memory control register: the last field is an upper limit.
const UPPER_LIMIT: u8 = 1;
const WIDE_MEMORY: [u8; 4] = [0x76, 0x80, 0x90, 0xa0];

/// The registers of one base, line or channel. The high byte comes first.
#[derive(Clone, Copy)]
pub struct Field {
    pub start: u8,
    width: u8,
    /// How many low bits of the value have no register.
    shift: u8,
}

impl Field {
    pub fn of(kind: Kind, index: u8) -> Self {
        let (first, stride, width, shift) = match kind {
            Kind::Mem => (0x40, 8, 2, 8),
            Kind::Io => (0x60, 2, 2, 0),
            Kind::Irq => (0x70, 2, 1, 0),
            Kind::Dma => (0x74, 1, 1, 0),
        };
        Self { start: first + stride * index, width, shift }
    }

    /// A base of 32-bit memory, which only a POKE reaches.
    pub fn wide_memory(index: u8) -> Self {
        Self { start: WIDE_MEMORY[usize::from(index) % WIDE_MEMORY.len()], width: 4, shift: 0 }
    }

    pub fn is_wide(self) -> bool {
        WIDE_MEMORY.contains(&self.start)
    }

    /// The register that follows: a line's type, or a memory range's control.
    pub fn mode(self) -> u8 {
        self.start + self.width
    }

    /// The limit that follows a memory range's control.
    pub fn upper(self) -> Self {
        Self { start: self.mode() + 1, ..self }
    }

    /// The writes that set it to `value`.
    pub fn writes(self, value: u64) -> impl Iterator<Item = (u8, u8)> {
        self.registers()
            .zip((value >> self.shift).to_be_bytes().into_iter().skip(8 - usize::from(self.width)))
    }

    fn registers(self) -> std::ops::Range<u8> {
        self.start..self.mode()
    }
}

/// One logical device.
pub struct Device {
    pub card: CardName,
    pub index: u8,
    /// The line where the file first speaks of it.
    pub line: usize,
    pub name: String,
    /// `None` if the file neither activates nor deactivates it.
    pub active: Option<bool>,
    /// The sizes of its port ranges, by index.
    pub sizes: BTreeMap<u8, u16>,
    /// Every write to its registers, in order.
    pub writes: Vec<(u8, u8)>,
}

/// What a device's writes come to.
#[derive(Default)]
pub struct Settings {
    /// For each kind, by index, up to the last register that was written. `None` is unused.
    pub values: [Vec<Option<Span>>; 4],
    /// The writes that are not among the values.
    pub registers: Vec<(u8, u8)>,
    /// The first registers of values that were written only in part.
    pub incomplete: Vec<u8>,
}

impl Device {
    fn last_written(&self, register: u8) -> Option<u8> {
        self.writes.iter().rfind(|(written, _)| *written == register).map(|(_, value)| *value)
    }

    /// `None` if none of its registers was written. Any others hold 0, as they do at power-on.
    fn read(&self, field: Field) -> Option<u64> {
        let bytes = || field.registers().map(|register| self.last_written(register));
        let value = bytes().fold(0, |value, byte| value << 8 | u64::from(byte.unwrap_or(0)));
        bytes().flatten().next().map(|_| value << field.shift)
    }

    /// How long the file takes a range to be.
    fn size(&self, kind: Kind, index: u8, field: Field, base: u64) -> Option<u64> {
        match kind {
            Kind::Io => self.sizes.get(&index).copied().map(u64::from),
            Kind::Mem => {
                let upper = self.read(field.upper()).filter(|upper| *upper != 0)?;
                match self.last_written(field.mode())? & UPPER_LIMIT {
                    UPPER_LIMIT => upper.checked_sub(base),
                    // The register takes a mask, and pnpdump suggests the length: the lowest bit is the same.
                    _ => Some(1 << upper.trailing_zeros()),
                }
            }
            Kind::Irq | Kind::Dma => None,
        }
    }

    fn field(&self, kind: Kind, index: u8) -> Field {
        let narrow = Field::of(kind, index);
        if kind == Kind::Mem && self.read(narrow).is_none() { Field::wide_memory(index) } else { narrow }
    }

    pub fn settings(&self) -> Settings {
        let mut settings = Settings { registers: self.writes.clone(), ..Settings::default() };
        for (kind, values) in Kind::ALL.into_iter().zip(&mut settings.values) {
            for index in (0..).take(kind.registers()) {
                let field = self.field(kind, index);
                if kind == Kind::Irq && self.last_written(field.mode()) == Some(HIGH_EDGE) {
                    settings.registers.retain(|(register, _)| *register != field.mode());
                }
                let Some(first) = self.read(field).map(|value| value & kind.highest()) else { continue };
                let sized =
                    self.size(kind, index, field, first).and_then(|size| Span::with_length(first, size));
                let span = sized.into_iter().chain([Span::single(first)]).find_map(|s| kind.checked(s).ok());
                let span = span.filter(|_| first != kind.unused());
                // A line or a channel that serves twice is claimed once, and written again as it stands.
                if span.is_some() && !kind.is_range() && values.contains(&span) {
                    continue;
                }
                values.resize(index.into(), None);
                values.push(span);
                settings.registers.retain(|(register, _)| !field.registers().contains(register));
                if field.registers().any(|register| self.last_written(register).is_none()) {
                    settings.incomplete.push(field.start);
                }
            }
        }
        settings
    }
}
