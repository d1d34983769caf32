//! `[[quirk]]` entries: corrections to what a device says about itself.
//!
//! The kernel hands over options that it has already corrected, so a correction made twice changes nothing.

use serde::{Deserialize, Deserializer, de};

use super::{RegisterName, Registers};
use crate::{
    input::{List, Number},
    resource::{Bases, Descriptor, IdPattern, IoRange, Kind, MAX_SETS, Options, Priority},
};

/// The keys of a `[[quirk]]` entry.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Quirk {
    /// Why it is needed.
    pub reason: String,
    /// Earlier quirks, the built-in ones included, do not apply to this device.
    pub replace: bool,
    /// Options to use in place of the device's own.
    options: Option<Options>,
    /// The first port range has copies at these distances, which move with it.
    io_copies: List<Number<u16>>,
    /// A port range that has one base can also lie higher.
    widen_io: Option<Widen>,
    /// The lines that every set really offers.
    #[serde(deserialize_with = "mask::<_, 15>")]
    irq: Option<u16>,
    /// The channels that every 8-bit DMA descriptor in a set really offers.
    #[serde(deserialize_with = "mask::<_, 7>")]
    dma8: Option<u16>,
    /// The device works without an interrupt.
    optional_irq: Option<OptionalIrq>,
    /// Where the driver expects the first port.
    pub follows: Option<Leader>,
    /// Registers to write at each activation.
    pub registers: Registers,
    /// They are written only if this register is in use.
    pub registers_if: Option<RegisterName>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields)]
struct Widen {
    index: Number<usize>,
    by: Number<u16>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum OptionalIrq {
    /// The device's one independent line.
    Independent,
    /// In a copy of every set, with priority "functional".
    Fallback,
}

/// Another device on the same card, and how far above its first port this device's should lie.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Leader {
    /// The other device's ids.
    #[serde(rename = "match")]
    pub ids: List<IdPattern>,
    /// The distance.
    pub offset: Number<u16>,
}

fn mask<'de, D: Deserializer<'de>, const HIGHEST: u8>(deserializer: D) -> Result<Option<u16>, D::Error> {
    List::<Number<u8>>::deserialize(deserializer)?.iter().try_fold(Some(0), |mask, &Number(bit)| {
        match bit > HIGHEST {
            true => Err(de::Error::custom(format!("{bit} is too large; the highest is {HIGHEST}"))),
            false => Ok(mask.map(|mask| mask | 1 << bit)),
        }
    })
}

impl Quirk {
    /// Corrects a device's options.
    pub fn apply(&self, options: &mut Options) {
        if let Some(replacement) = &self.options {
            options.clone_from(replacement);
        }
        let has_ports = |list: &[Descriptor]| list.iter().any(|descriptor| descriptor.kind() == Kind::Io);
        if options.sets.is_empty() || has_ports(&options.before) {
            self.add_copies(&mut options.before);
        } else {
            options.sets.iter_mut().for_each(|set| self.add_copies(&mut set.descriptors));
        }
        match options.sets.is_empty() {
            true => self.correct_choices(&mut options.before),
            false => options.sets.iter_mut().for_each(|set| self.correct_choices(&mut set.descriptors)),
        }
        match self.optional_irq {
            Some(OptionalIrq::Independent) => make_independent_irq_optional(options),
            Some(OptionalIrq::Fallback) => add_fallback_sets(options),
            None => {}
        }
    }

    fn add_copies(&self, list: &mut Vec<Descriptor>) {
        let Some((start, original)) = list.iter().enumerate().find_map(|(at, descriptor)| match descriptor {
            Descriptor::Io(io) if io.length > 0 => Some((at, *io)),
            _ => None,
        }) else {
            return;
        };
        for (at, &Number(distance)) in (start + 1..).zip(self.io_copies.iter()) {
            let Bases { min, max, step } = original.bases;
            let bases = Bases { min: min + u32::from(distance), max: max + u32::from(distance), step };
            let copy = Descriptor::Io(IoRange { bases, tied: true, ..original });
            let has_register = list.iter().filter(|d| d.kind() == Kind::Io).count() < Kind::Io.registers();
            match list.get_mut(at) {
                Some(declared) if declared.kind() == Kind::Io && declared.offers(bases.min.into()) => {
                    *declared = copy
                }
                _ if has_register => list.insert(at, copy),
                _ => return,
            }
        }
    }

    fn correct_choices(&self, list: &mut [Descriptor]) {
        let mut ports = 0;
        for descriptor in list {
            match descriptor {
                Descriptor::Io(IoRange { bases, .. }) => {
                    if let Some(widen) =
                        self.widen_io.filter(|widen| widen.index.0 == ports && bases.min == bases.max)
                    {
                        bases.max += u32::from(widen.by.0);
                    }
                    ports += 1;
                }
                Descriptor::Irq(irq) => irq.mask = self.irq.unwrap_or(irq.mask),
                Descriptor::Dma(dma) if dma.is_8_bit_only() => {
                    dma.mask = self.dma8.map_or(dma.mask, |mask| mask.to_le_bytes()[0]);
                }
                _ => {}
            }
        }
    }
}

fn make_irqs_optional<'a>(descriptors: impl IntoIterator<Item = &'a mut Descriptor>) {
    for descriptor in descriptors {
        if let Descriptor::Irq(irq) = descriptor {
            irq.optional = true;
        }
    }
}

fn make_independent_irq_optional(Options { before, after, .. }: &mut Options) {
    if before.iter().chain(&*after).filter(|descriptor| descriptor.kind() == Kind::Irq).count() == 1 {
        make_irqs_optional(before.iter_mut().chain(after));
    }
}

fn add_fallback_sets(Options { sets, .. }: &mut Options) {
    if sets.len() * 2 > MAX_SETS || sets.iter().flat_map(|set| &set.descriptors).any(Descriptor::is_optional)
    {
        return;
    }
    for mut set in sets.clone() {
        set.priority = Priority::Functional;
        make_irqs_optional(&mut set.descriptors);
        sets.push(set);
    }
}
