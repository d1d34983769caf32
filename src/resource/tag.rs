//! The tags of resource data (§6.2), one at a time.
//!
//! A small tag is one byte, with its type in bits 6:3 and its length in bits 2:0. A large tag has
//! bit 7 set and is followed by a 16-bit length. Numbers are low byte first.

use std::fmt;

use super::{Bases, Descriptor, DmaChoice, EisaId, IoRange, IrqChoice, MemoryForm, MemoryRange, Priority};

/// Something wrong in resource data.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Damage {
    /// Where, in bytes from the start.
    pub offset: usize,
    /// What.
    pub message: String,
}

impl Damage {
    /// Damage at `offset`.
    pub fn new(offset: usize, message: impl Into<String>) -> Self {
        Self { offset, message: message.into() }
    }
}

impl fmt::Display for Damage {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "offset {0} ({0:#x}): {1}", self.offset, self.message)
    }
}

/// What a tag says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Item<'a> {
    /// The versions of the specification and of the product, in BCD.
    Version(u8, u8),
    /// A new logical device, with its flags (§6.2.2.2).
    LogicalDevice(EisaId, u16),
    /// An id that the device is compatible with.
    Compatible(EisaId),
    /// A resource that the device needs.
    Descriptor(Descriptor),
    /// The start of a dependent set.
    StartSet(Priority),
    /// The end of the last dependent set.
    EndSets,
    /// An ANSI name.
    Name(&'a [u8]),
    /// A Unicode name, whose form was never fully defined.
    UnicodeName,
    /// Data that only the vendor understands.
    Vendor,
    /// A type that the specification reserves.
    Reserved,
    /// The end tag, with its checksum byte unless that is missing.
    End(Option<u8>),
}

/// One tag and its place.
#[derive(Clone, Copy, Debug)]
pub struct Tag<'a> {
    /// Where it starts.
    pub offset: usize,
    /// Its bytes, header included.
    pub bytes: &'a [u8],
    /// What they say.
    pub item: Item<'a>,
}

/// The tags up to and including the next end tag. Damage ends the walk, since nothing says where
/// the tag after it starts.
pub struct Tags<'a> {
    data: &'a [u8],
    offset: usize,
    finished: bool,
}

impl<'a> Tags<'a> {
    /// Walks `data` from `offset`.
    pub fn new(data: &'a [u8], offset: usize) -> Self {
        Self { data, offset, finished: false }
    }

    fn read(&self) -> Result<Tag<'a>, String> {
        let rest = self.data.get(self.offset..).unwrap_or_default();
        let (first, header, length) = match *rest {
            [] => return Err("the data stops without an end tag".into()),
            [first @ ..0x80, ..] => (first, 1, usize::from(first & 7)),
            [first, low, high, ..] => (first, 3, usize::from(u16::from_le_bytes([low, high]))),
            [first, ..] => (first, 3, 0),
        };
        let bytes =
            rest.get(..header + length).ok_or(format!("tag {first:#04x} runs past the end of the data"))?;
        let payload = &bytes[header..];
        let item =
            if header == 1 { small_item(first >> 3, payload) } else { large_item(first & 0x7f, payload) };
        let item = item.ok_or(format!("{first:#04x} with {length} bytes is not a valid tag"))?;
        Ok(Tag { offset: self.offset, bytes, item })
    }
}

impl<'a> Iterator for Tags<'a> {
    type Item = Result<Tag<'a>, Damage>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.finished {
            return None;
        }
        let tag = self.read().map_err(|message| Damage::new(self.offset, message));
        self.finished = matches!(tag, Err(_) | Ok(Tag { item: Item::End(_), .. }));
        self.offset += tag.as_ref().map_or(0, |tag| tag.bytes.len());
        Some(tag)
    }
}

fn little_endian(bytes: &[u8]) -> u32 {
    bytes.iter().rev().fold(0, |value, &byte| value << 8 | u32::from(byte))
}

fn small_item<'a>(kind: u8, payload: &[u8]) -> Option<Item<'a>> {
    let io = |bases, length, decodes_10_bits| {
        Item::Descriptor(Descriptor::Io(IoRange { bases, length, decodes_10_bits, tied: false }))
    };
    let irq = |low, high, flags| {
        Item::Descriptor(Descriptor::Irq(IrqChoice {
            mask: u16::from_le_bytes([low, high]),
            flags,
            optional: false,
        }))
    };
    Some(match (kind, payload) {
        (0x1, &[specification, vendor]) => Item::Version(specification, vendor),
        (0x2, &[a, b, c, d, flags]) => Item::LogicalDevice(EisaId::from_bytes([a, b, c, d]), flags.into()),
        (0x2, &[a, b, c, d, low, high]) => {
            Item::LogicalDevice(EisaId::from_bytes([a, b, c, d]), u16::from_le_bytes([low, high]))
        }
        (0x3, &[a, b, c, d]) => Item::Compatible(EisaId::from_bytes([a, b, c, d])),
        (0x4, &[low, high]) => irq(low, high, IrqChoice::HIGH_EDGE),
        (0x4, &[low, high, flags]) => irq(low, high, flags),
        (0x5, &[mask, flags]) => Item::Descriptor(Descriptor::Dma(DmaChoice { mask, flags })),
        (0x6, []) => Item::StartSet(Priority::Acceptable),
        (0x6, &[priority]) => Item::StartSet(Priority::ALL[usize::from(priority.min(3))]),
        (0x7, []) => Item::EndSets,
        (0x8, &[flags, _, _, _, _, step, length]) => {
            let (min, max) = (little_endian(&payload[1..3]), little_endian(&payload[3..5]));
            io(Bases { min, max, step: step.into() }, length, flags & 1 == 0)
        }
        (0x9, &[low, high, length]) => io(Bases::only(little_endian(&[low, high]) & 0x3ff), length, true),
        (0xa..=0xd, _) => Item::Reserved,
        (0xe, _) => Item::Vendor,
        (0xf, []) => Item::End(None),
        (0xf, &[checksum]) => Item::End(Some(checksum)),
        _ => return None,
    })
}

fn large_item(kind: u8, payload: &[u8]) -> Option<Item<'_>> {
    let field = |index: usize, width: usize| little_endian(&payload[1 + index * width..][..width]);
    let memory = |bases, length, form| {
        Item::Descriptor(Descriptor::Memory(MemoryRange { bases, length, flags: payload[0], form }))
    };
    Some(match (kind, payload.len()) {
        (0x1, 9) => {
            let step = if field(2, 2) == 0 { 0x10000 } else { field(2, 2) };
            memory(
                Bases { min: field(0, 2) << 8, max: field(1, 2) << 8, step },
                field(3, 2) << 8,
                MemoryForm::Bits24,
            )
        }
        (0x2, _) => Item::Name(payload),
        (0x3, _) => Item::UnicodeName,
        (0x4, _) => Item::Vendor,
        (0x5, 17) => memory(
            Bases { min: field(0, 4), max: field(1, 4), step: field(2, 4) },
            field(3, 4),
            MemoryForm::Bits32,
        ),
        (0x6, 9) => {
            let base = field(0, 4);
            memory(Bases { min: base, max: base, step: 0 }, field(1, 4), MemoryForm::Fixed32)
        }
        (0x7..0x7f, _) => Item::Reserved,
        _ => return None,
    })
}
