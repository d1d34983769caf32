//! Resource descriptors (§6.2.2): what a device will accept in one of its registers.

use super::{Kind, Span};

/// The bases `min + k × step` up to `max`. They need not be multiples of the step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Bases {
    /// The lowest base.
    pub min: u32,
    /// The highest base, not the highest address.
    pub max: u32,
    /// The distance between bases. With 0 there is only the lowest.
    pub step: u32,
}

impl Bases {
    pub(crate) const fn only(base: u32) -> Self {
        Self { min: base, max: base, step: 1 }
    }

    /// Every base, lowest first.
    pub fn iter(self) -> impl Iterator<Item = u32> + Clone {
        let steps = self.max.saturating_sub(self.min).checked_div(self.step).unwrap_or(0);
        (0..=steps).map(move |k| self.min + k * self.step)
    }

    /// Whether `base` is one of them.
    pub fn contains(self, base: u64) -> bool {
        let (min, max) = (u64::from(self.min), u64::from(self.max));
        base == min || (min < base && base <= max && (base - min).checked_rem(self.step.into()) == Some(0))
    }
}

/// A range of I/O ports.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct IoRange {
    /// Where it can start.
    pub bases: Bases,
    /// How many ports; 0 in a null descriptor.
    pub length: u8,
    /// The device ignores address bits above the tenth.
    pub decodes_10_bits: bool,
    /// It moves together with the I/O range before it: both take the same `k`. Only quirks set this.
    pub tied: bool,
}

/// Which tag describes a memory range, and so which registers it uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum MemoryForm {
    /// 24-bit, in units of 256 bytes.
    Bits24,
    /// 32-bit.
    Bits32,
    /// 32-bit, with one base only.
    Fixed32,
}

/// A range of memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct MemoryRange {
    /// Where it can start.
    pub bases: Bases,
    /// How many bytes; 0 in a null descriptor.
    pub length: u32,
    /// The information byte of the tag (§6.2.3.1).
    pub flags: u8,
    /// The kind of tag.
    pub form: MemoryForm,
}

/// A choice of interrupt lines.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct IrqChoice {
    /// Bit n offers IRQ n; 0 in a null descriptor.
    pub mask: u16,
    /// Bits 0 to 3 offer high edge, low edge, high level and low level (§6.2.2.4).
    pub flags: u8,
    /// The device works without the line. Only quirks set this.
    pub optional: bool,
}

impl IrqChoice {
    pub(crate) const HIGH_EDGE: u8 = 1;

    /// The mask with IRQ 2 read as 9, which is where the slot's "IRQ 2" pin leads.
    pub fn lines(self) -> u16 {
        self.mask & !(1 << 2) | (self.mask >> 2 & 1) << 9
    }
}

/// A choice of DMA channels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct DmaChoice {
    /// Bit n offers channel n; 0 in a null descriptor.
    pub mask: u8,
    /// Width, bus mastering, counting and speed (§6.2.2.5).
    pub flags: u8,
}

impl DmaChoice {
    pub(crate) fn is_8_bit_only(self) -> bool {
        self.flags & 3 == 0
    }
}

/// What one register will accept.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Descriptor {
    /// Ports.
    Io(IoRange),
    /// Memory.
    Memory(MemoryRange),
    /// An interrupt line.
    Irq(IrqChoice),
    /// A DMA channel.
    Dma(DmaChoice),
}

impl Descriptor {
    /// An ordinary descriptor that offers `span` and nothing else; `None` if no tag could say so.
    pub(crate) fn exactly(kind: Kind, span: Span) -> Option<Self> {
        let base = u32::try_from(span.first()).ok().filter(|_| span.last() <= kind.highest())?;
        let bases = Bases::only(base);
        Some(match kind {
            Kind::Io => {
                let length = span.length().try_into().ok()?;
                Self::Io(IoRange { bases, length, decodes_10_bits: false, tied: false })
            }
            Kind::Mem => {
                let form = if span.last() <= 0xff_ffff { MemoryForm::Bits24 } else { MemoryForm::Bits32 };
                Self::Memory(MemoryRange { bases, length: span.length().try_into().ok()?, flags: 0, form })
            }
            Kind::Irq => {
                Self::Irq(IrqChoice { mask: 1 << base, flags: IrqChoice::HIGH_EDGE, optional: false })
            }
            Kind::Dma => Self::Dma(DmaChoice { mask: 1 << base, flags: 0 }),
        })
    }

    /// Which kind of register it describes.
    pub fn kind(&self) -> Kind {
        match self {
            Self::Io(_) => Kind::Io,
            Self::Memory(_) => Kind::Mem,
            Self::Irq(_) => Kind::Irq,
            Self::Dma(_) => Kind::Dma,
        }
    }

    /// How many ports, bytes, lines or channels it takes.
    pub fn length(&self) -> u64 {
        match self {
            Self::Io(io) => io.length.into(),
            Self::Memory(memory) => memory.length.into(),
            Self::Irq(irq) => (irq.mask != 0).into(),
            // Channel 4 is the cascade: offering it alone says "none".
            Self::Dma(dma) => (dma.mask & !(1 << 4) != 0).into(),
        }
    }

    /// A null descriptor asks for nothing, but still counts as a register (§7.3).
    pub fn is_null(&self) -> bool {
        self.length() == 0
    }

    /// Whether it offers this base, line or channel.
    pub fn offers(&self, value: u64) -> bool {
        let in_mask = |mask: u16| value < 16 && mask >> value & 1 == 1;
        !self.is_null()
            && match self {
                Self::Io(io) => io.bases.contains(value),
                Self::Memory(memory) => memory.bases.contains(value),
                Self::Irq(irq) => in_mask(irq.lines()),
                Self::Dma(dma) => value != 4 && in_mask(dma.mask.into()),
            }
    }

    /// Where a range can start.
    pub(crate) fn bases(&self) -> Option<Bases> {
        match self {
            Self::Io(IoRange { bases, .. }) | Self::Memory(MemoryRange { bases, .. }) => Some(*bases),
            Self::Irq(_) | Self::Dma(_) => None,
        }
    }

    /// The lowest base, line or channel that it offers.
    pub(crate) fn lowest(&self) -> Option<u64> {
        self.bases().map(|bases| bases.min.into()).or_else(|| (0..16).find(|&value| self.offers(value)))
    }

    pub(crate) fn decodes_10_bits(&self) -> bool {
        matches!(self, Self::Io(IoRange { decodes_10_bits: true, .. }))
    }

    pub(crate) fn is_tied(&self) -> bool {
        matches!(self, Self::Io(IoRange { tied: true, .. }))
    }

    pub(crate) fn is_optional(&self) -> bool {
        matches!(self, Self::Irq(IrqChoice { optional: true, .. }))
    }

    /// The same descriptor, asking for nothing.
    pub(crate) fn nulled(self) -> Self {
        match self {
            Self::Io(io) => Self::Io(IoRange { length: 0, tied: false, ..io }),
            Self::Memory(memory) => Self::Memory(MemoryRange { length: 0, ..memory }),
            Self::Irq(irq) => Self::Irq(IrqChoice { mask: 0, ..irq }),
            Self::Dma(dma) => Self::Dma(DmaChoice { mask: 0, ..dma }),
        }
    }

    /// The same descriptor, offering `span` alone; `None` if no tag could say so.
    pub(crate) fn narrowed(self, span: Span) -> Option<Self> {
        Some(match (self, Self::exactly(self.kind(), span)?) {
            (Self::Io(old), Self::Io(new)) => {
                Self::Io(IoRange { decodes_10_bits: old.decodes_10_bits, ..new })
            }
            (Self::Memory(old), Self::Memory(new)) => {
                Self::Memory(MemoryRange { bases: new.bases, length: new.length, ..old })
            }
            (Self::Irq(old), Self::Irq(new)) => Self::Irq(IrqChoice { flags: old.flags, ..new }),
            (Self::Dma(old), Self::Dma(new)) => Self::Dma(DmaChoice { flags: old.flags, ..new }),
            (_, new) => new,
        })
    }
}
