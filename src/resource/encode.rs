//! Turns options and cards back into resource data (§6.2).

use super::{CardData, Descriptor, IDENTIFIER_LENGTH, IrqChoice, MemoryForm, MemoryRange, Options};

const VERSION_1_0: [u8; 3] = [0x0a, 0x10, 0x00];

fn low_word(value: u32) -> [u8; 2] {
    let [low, high, ..] = value.to_le_bytes();
    [low, high]
}

fn push_large(out: &mut Vec<u8>, tag: u8, payload: &[u8]) {
    let length = u16::try_from(payload.len()).unwrap_or(u16::MAX);
    out.push(tag);
    out.extend(length.to_le_bytes());
    out.extend(&payload[..length.into()]);
}

fn push_name(out: &mut Vec<u8>, name: &str) {
    if !name.is_empty() {
        push_large(out, 0x82, &name.chars().map(|c| u8::try_from(c).unwrap_or(b'?')).collect::<Vec<_>>());
    }
}

fn push_memory(out: &mut Vec<u8>, MemoryRange { bases, length, flags, form }: MemoryRange) {
    let (tag, fields) = match form {
        // A step of 64 KiB is written as 0, which is its low word.
        MemoryForm::Bits24 => {
            (0x81, [bases.min >> 8, bases.max >> 8, bases.step, length >> 8].map(low_word).concat())
        }
        MemoryForm::Bits32 => {
            (0x85, [bases.min, bases.max, bases.step, length].map(u32::to_le_bytes).concat())
        }
        MemoryForm::Fixed32 => (0x86, [bases.min, length].map(u32::to_le_bytes).concat()),
    };
    push_large(out, tag, &[&[flags], &fields[..]].concat());
}

/// Appends the tag of one descriptor.
pub fn encode_descriptor(out: &mut Vec<u8>, descriptor: &Descriptor) {
    match *descriptor {
        Descriptor::Io(io) => {
            out.extend([0x47, u8::from(!io.decodes_10_bits)]);
            out.extend([io.bases.min, io.bases.max].map(low_word).as_flattened());
            out.extend([low_word(io.bases.step)[0], io.length]);
        }
        Descriptor::Memory(memory) => push_memory(out, memory),
        Descriptor::Irq(IrqChoice { mask, flags, .. }) => {
            let [low, high] = mask.to_le_bytes();
            match flags {
                IrqChoice::HIGH_EDGE => out.extend([0x22, low, high]),
                _ => out.extend([0x23, low, high, flags]),
            }
        }
        Descriptor::Dma(dma) => out.extend([0x2a, dma.mask, dma.flags]),
    }
}

/// Appends the tags of a device's options.
pub fn encode_options(out: &mut Vec<u8>, options: &Options) {
    options.before.iter().for_each(|descriptor| encode_descriptor(out, descriptor));
    for set in &options.sets {
        out.extend([0x31, set.priority as u8]);
        set.descriptors.iter().for_each(|descriptor| encode_descriptor(out, descriptor));
    }
    if !options.sets.is_empty() {
        out.push(0x38);
    }
    options.after.iter().for_each(|descriptor| encode_descriptor(out, descriptor));
}

/// Appends an end tag whose checksum covers `out` from `start` on.
pub fn push_end_tag(out: &mut Vec<u8>, start: usize) {
    out.push(0x79);
    out.push(out.iter().skip(start).fold(0, |sum: u8, byte| sum.wrapping_sub(*byte)));
}

impl CardData {
    /// The image of this card, with both checksums right.
    pub fn encode(&self) -> Vec<u8> {
        let mut out = self.identifier.to_bytes().to_vec();
        out.extend(VERSION_1_0);
        push_name(&mut out, &self.name);
        for device in &self.devices {
            let Some((own, compatible)) = device.ids.split_first() else { continue };
            let [flags, more_flags] = device.flags.to_le_bytes();
            out.push(if more_flags == 0 { 0x15 } else { 0x16 });
            out.extend(own.to_bytes());
            out.push(flags);
            out.extend((more_flags != 0).then_some(more_flags));
            for id in compatible {
                out.push(0x1c);
                out.extend(id.to_bytes());
            }
            push_name(&mut out, &device.name);
            encode_options(&mut out, &device.options);
        }
        push_end_tag(&mut out, IDENTIFIER_LENGTH);
        out
    }
}
