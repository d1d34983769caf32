//! Where an image departs from the specification: all that the parser warns of, and what it forgives.

use super::{
    Bases, CardData, Checksum, Damage, Descriptor, EisaId, IDENTIFIER_LENGTH, IoRange, Item, MemoryForm,
    Priority, Tags,
};

/// The lines on the ISA connector: 3 to 7, 9 to 12, 14 and 15.
const CONNECTOR_LINES: u16 = 0xdef8;
const IRQ_2: u16 = 1 << 2;

/// A condition, and what to say if it holds.
type Rule = (bool, &'static str);

/// Every departure, in the order of their offsets.
pub fn departures(image: &[u8]) -> Vec<Damage> {
    let Some((card, mut found)) = CardData::parse(image) else { return Vec::new() };
    if let Some(Checksum { offset, given, computed }) =
        Checksum::of_identifier(image).filter(|sum| sum.given != sum.computed)
    {
        let message = format!("the identifier's checksum is {given:#04x}, and should be {computed:#04x}");
        found.push(Damage::new(offset, message));
    }
    let mut report = |offset, rules: Vec<Rule>| {
        found.extend(rules.into_iter().filter(|(holds, _)| *holds).map(|(_, why)| Damage::new(offset, why)));
    };
    report(0, vec![id_rule(card.identifier.id)]);
    let mut walk = Walk::default();
    for tag in Tags::new(image, IDENTIFIER_LENGTH).flatten() {
        let lacks_version = tag.offset == IDENTIFIER_LENGTH && !matches!(tag.item, Item::Version(..));
        report(tag.offset, vec![(lacks_version, "the first tag is not the version (§6.2)")]);
        report(tag.offset, walk.rules(tag.item));
    }
    found.sort_by_key(|damage| damage.offset);
    found
}

/// What has come so far.
#[derive(Default)]
struct Walk {
    has_name: bool,
    has_device: bool,
    device: DeviceWalk,
}

#[derive(Default)]
struct DeviceWalk {
    has_descriptor: bool,
    sets_ended: bool,
    has_24_bit_memory: Option<bool>,
}

impl Walk {
    fn rules(&mut self, item: Item) -> Vec<Rule> {
        let device = &mut self.device;
        match item {
            Item::Version(version, _) => vec![(version != 0x10, "the Plug and Play version is not 1.0")],
            Item::Name(text) => {
                self.has_name = true;
                let mut letters = text.iter().rev().skip_while(|byte| **byte == 0);
                vec![(letters.any(|byte| !(b' '..=b'~').contains(byte)), "the name is not printable ASCII")]
            }
            Item::LogicalDevice(id, _) => {
                let is_nameless = !self.has_name && !self.has_device;
                (self.has_device, *device) = (true, DeviceWalk::default());
                vec![id_rule(id), (is_nameless, "the card has no name before its first device (§6.2)")]
            }
            Item::Compatible(id) => {
                vec![id_rule(id), (device.has_descriptor, "a compatible id comes after descriptors (§6.2)")]
            }
            Item::StartSet(priority) => vec![
                (priority == Priority::Invalid, "the priority has a reserved value (§6.2.2.6)"),
                (std::mem::take(&mut device.sets_ended), "dependent sets start again after their end"),
            ],
            Item::EndSets => {
                device.sets_ended = true;
                Vec::new()
            }
            Item::Descriptor(descriptor) => {
                device.has_descriptor = true;
                let mut rules = if descriptor.is_null() { Vec::new() } else { descriptor_rules(descriptor) };
                rules.push((device.sets_ended, "an independent descriptor comes after the dependent sets"));
                if let Descriptor::Memory(memory) = descriptor {
                    let narrow = memory.form == MemoryForm::Bits24;
                    let mixed = *device.has_24_bit_memory.get_or_insert(narrow) != narrow;
                    rules.push((mixed, "24-bit and 32-bit memory descriptors are mixed (§A.3.1)"));
                }
                rules
            }
            Item::End(_) => vec![(!self.has_device, "the card has no logical device")],
            Item::UnicodeName | Item::Vendor | Item::Reserved => Vec::new(),
        }
    }
}

fn id_rule(id: EisaId) -> Rule {
    (!id.vendor().bytes().all(|c| c.is_ascii_uppercase()), "the id's vendor is not three letters (§6.1)")
}

fn descriptor_rules(descriptor: Descriptor) -> Vec<Rule> {
    let mut rules = match descriptor {
        Descriptor::Io(IoRange { bases, decodes_10_bits, .. }) => {
            vec![(decodes_10_bits && bases.max > 0x3ff, "a range that decodes 10 bits has a base past 0x3ff")]
        }
        Descriptor::Memory(memory) => vec![(
            memory.form == MemoryForm::Bits24 && memory.flags & 0x18 == 0x18,
            "24-bit memory cannot be 32 bits wide (§6.2.3.1)",
        )],
        Descriptor::Irq(irq) => vec![
            (irq.mask & IRQ_2 != 0, "IRQ 2 is offered; that pin of the slot is IRQ 9"),
            (irq.mask & !(CONNECTOR_LINES | IRQ_2) != 0, "an IRQ that no slot has is offered (§6.2.2.4)"),
            (irq.flags & 0xf == 0, "no trigger type is offered (§6.2.2.4)"),
        ],
        Descriptor::Dma(dma) => vec![
            (dma.mask & 1 << 4 != 0, "DMA 4 is offered, which is the cascade"),
            (dma.flags & 3 == 3, "the DMA width has a reserved value (§6.2.2.5)"),
        ],
    };
    if let Some(Bases { min, max, step }) = descriptor.bases() {
        let end = u64::from(min.max(max)) + descriptor.length();
        rules.extend([
            (min > max, "the lowest base is above the highest"),
            (min < max && step == 0, "the step is 0, so only the lowest base is used"),
            (end > descriptor.kind().highest() + 1, "the range runs past the last address"),
        ]);
    }
    rules
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::resource::{Identifier, encode::push_end_tag};

    const START: &str = "0a1000 82010041 15633a000100";

    fn found(tags: &str) -> Vec<Damage> {
        let mut image = Identifier { id: "XYZ0001".parse().unwrap(), serial: 1 }.to_bytes().to_vec();
        image.extend(hex::decode(tags.replace(' ', "")).unwrap());
        push_end_tag(&mut image, IDENTIFIER_LENGTH);
        departures(&image)
    }

    #[test]
    fn a_regular_card_has_none() {
        assert_eq!(found(&format!("{START} 1c41d00501 2a0200 30 222000 30 220000 38")), []);
    }

    #[test]
    fn each_is_found_at_its_tag() {
        let in_device = [
            ("1c00000001", 0, "three letters"),
            ("820100e9", 0, "ASCII"),
            ("222000 1c41d00501", 3, "compatible id"),
            ("3107 38", 0, "priority"),
            ("30 38 30 38", 2, "start again"),
            ("30 38 222000", 2, "independent"),
            ("30", 1, "never closed"),
            ("220400", 0, "IRQ 2"),
            ("220001", 0, "no slot"),
            ("23200000", 0, "trigger"),
            ("2a1200", 0, "DMA 4"),
            ("2a0203", 0, "width"),
            ("4700200620060104", 0, "10 bits"),
            ("4701400220022010", 0, "above"),
            ("4701200240020010", 0, "step is 0"),
            ("4701f8fff8ff0110", 0, "runs past"),
            ("810900 18 800c800c00004000", 0, "32 bits wide"),
            ("810900 00 800c800c00004000 860900 00 0000000100100000", 12, "mixed"),
        ];
        let in_device = in_device.map(|(tags, at, word)| (format!("{START} {tags}"), 22 + at, word));
        let at_start = [
            ("82010041 15633a000100", 9, "not the version"),
            ("0a2000 82010041 15633a000100", 9, "not 1.0"),
            ("0a1000 15633a000100", 12, "no name"),
            ("0a1000", 12, "no logical device"),
        ];
        let at_start = at_start.map(|(tags, at, word)| (tags.to_owned(), at, word));
        for (tags, offset, word) in in_device.into_iter().chain(at_start) {
            let found = found(&tags);
            let is_right = |one: &Damage| one.offset == offset && one.message.contains(word);
            assert!(matches!(&found[..], [one] if is_right(one)), "{tags}: {found:?}");
        }
    }
}
