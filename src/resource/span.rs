//! The four kinds of resource, and ranges of them.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};

use super::text::{parse_number, serde_as_text};
use crate::{Code, Error};

/// A kind of resource.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    /// I/O ports.
    Io,
    /// Physical memory.
    Mem,
    /// An interrupt line.
    Irq,
    /// A DMA channel.
    Dma,
}

impl Kind {
    /// Every kind, in the order in which resources are listed.
    pub const ALL: [Self; 4] = [Self::Io, Self::Mem, Self::Irq, Self::Dma];

    /// `io`, `mem`, `irq` or `dma`.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Io => "io",
            Self::Mem => "mem",
            Self::Irq => "irq",
            Self::Dma => "dma",
        }
    }

    /// The word for it in a sentence.
    pub(crate) fn noun(self) -> &'static str {
        match self {
            Self::Io => "port",
            Self::Mem => "memory",
            Self::Irq => "IRQ",
            Self::Dma => "DMA",
        }
    }

    pub(crate) fn is_range(self) -> bool {
        matches!(self, Self::Io | Self::Mem)
    }

    /// The highest value that an ISA device can be given.
    pub(crate) fn highest(self) -> u64 {
        match self {
            Self::Io => 0xffff,
            Self::Mem => 0xffff_ffff,
            Self::Irq => 15,
            Self::Dma => 7,
        }
    }

    /// Refuses values that no ISA device can be given, and reads IRQ 2 as 9.
    pub(crate) fn checked(self, span: Span) -> Result<Span, String> {
        if span.last > self.highest() {
            let (noun, last, highest) =
                (self.noun(), self.value_text(span.last), self.value_text(self.highest()));
            return Err(format!("there is no {noun} {last}; the highest is {highest}"));
        }
        Ok(if self == Self::Irq && span == Span::single(2) { Span::single(9) } else { span })
    }

    /// How many registers of this kind an ISA logical device has (§A.3).
    pub(crate) fn registers(self) -> usize {
        match self {
            Self::Io => 8,
            Self::Mem => 4,
            Self::Irq | Self::Dma => 2,
        }
    }

    /// The register value that means "unused" (§A.3). DMA 0 is a real channel.
    pub(crate) fn unused(self) -> u64 {
        if self == Self::Dma { 4 } else { 0 }
    }

    /// `0x220` or `5`.
    pub(crate) fn value_text(self, value: u64) -> String {
        if self.is_range() { format!("{value:#x}") } else { value.to_string() }
    }

    /// `0x220-0x22f` or `5`.
    pub(crate) fn span_text(self, span: Span) -> String {
        if self.is_range() { span.to_string() } else { span.first.to_string() }
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(self.as_str())
    }
}

/// An inclusive range that is never empty.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    first: u64,
    last: u64,
}

impl Span {
    /// `None` if `last` is below `first`.
    pub const fn new(first: u64, last: u64) -> Option<Self> {
        if first <= last { Some(Self { first, last }) } else { None }
    }

    /// One value alone.
    pub const fn single(value: u64) -> Self {
        Self { first: value, last: value }
    }

    /// `None` if `length` is 0, or the end overflows.
    pub fn with_length(first: u64, length: u64) -> Option<Self> {
        Self::new(first, first.checked_add(length.checked_sub(1)?)?)
    }

    /// The values from one to the other, whichever is lower.
    pub(crate) const fn between(a: u64, b: u64) -> Self {
        if a <= b { Self { first: a, last: b } } else { Self { first: b, last: a } }
    }

    /// The lowest value.
    pub const fn first(self) -> u64 {
        self.first
    }

    /// The highest value.
    pub const fn last(self) -> u64 {
        self.last
    }

    /// How many values it holds.
    pub const fn length(self) -> u64 {
        (self.last - self.first).saturating_add(1)
    }

    /// Whether `value` is one of them.
    pub const fn contains(self, value: u64) -> bool {
        self.first <= value && value <= self.last
    }

    /// Whether the two share a value.
    pub const fn overlaps(self, other: Self) -> bool {
        self.first <= other.last && other.first <= self.last
    }

    /// Whether the two share a value when only ten address bits count (§6.2.2.8).
    pub(crate) fn overlaps_in_10_bits(self, other: Self) -> bool {
        let starts_inside = |a: Self, b: Self| a.first.wrapping_sub(b.first) % 0x400 < b.length();
        starts_inside(self, other) || starts_inside(other, self)
    }
}

impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(&format!("{:#x}-{:#x}", self.first, self.last))
    }
}

/// Reads `0x300-0x31f`, the kernel's `0x300,0x20`, or one value.
impl FromStr for Span {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let parse = || {
            if let Some((first, last)) = text.split_once(['-', '–']) {
                Self::new(parse_number(first)?, parse_number(last)?)
                    .ok_or_else(|| format!("`{text}` ends before it starts"))
            } else if let Some((first, length)) = text.split_once(',') {
                Self::with_length(parse_number(first)?, parse_number(length)?)
                    .ok_or_else(|| format!("`{text}` has no usable size; the form is BASE,SIZE"))
            } else {
                parse_number(text).map(Self::single)
            }
        };
        parse().map_err(|message| Error::new(Code::InvalidArgument, message))
    }
}

serde_as_text!(Span);

/// What one register of a device is set to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Resource {
    /// Ports, memory, an interrupt or a channel.
    pub kind: Kind,
    /// Which register of that kind, from 0.
    pub index: u32,
    /// The base, line or channel.
    pub first: u64,
    /// The last address; for a line or a channel, the same as `first`.
    pub last: u64,
}

impl Resource {
    /// Register `index` of `kind`, set to `span`.
    pub const fn new(kind: Kind, index: u32, span: Span) -> Self {
        Self { kind, index, first: span.first, last: span.last }
    }

    /// The values that it covers.
    pub const fn span(self) -> Span {
        Span::between(self.first, self.last)
    }
}

/// A line of the `resources` file: `io 0x220-0x22f` or `irq 5`.
impl fmt::Display for Resource {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} {}", self.kind, self.kind.span_text(self.span()))
    }
}

/// `io 0x220,0x330 irq 5 dma 1,5`.
pub fn summarize(resources: &[Resource]) -> String {
    let group = |kind: Kind| {
        let values: Vec<_> =
            resources.iter().filter(|r| r.kind == kind).map(|r| kind.value_text(r.first)).collect();
        (!values.is_empty()).then(|| format!("{kind} {}", values.join(",")))
    };
    Kind::ALL.into_iter().filter_map(group).collect::<Vec<_>>().join(" ")
}
