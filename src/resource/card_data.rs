//! A card's image: its serial identifier (§6.1), then the tags that describe its logical devices.

use super::{Damage, DependentSet, EisaId, Item, Kind, MAX_SETS, Options, Tag, Tags, card_text};
use crate::{Code, Error};

/// The bytes of the serial identifier: id, serial number and checksum.
pub const IDENTIFIER_LENGTH: usize = 9;
/// The longest image that is read. Real ones stay under 512 bytes.
pub const MAX_IMAGE: usize = 8192;
/// The most logical devices that one card may have. Real ones have fewer than 10.
pub const MAX_DEVICES: usize = 64;
const MAX_IDS: usize = 32;

/// One step of the shift register that makes the initiation key and the identifier's checksum (§B).
pub const fn lfsr_step(value: u8, input: bool) -> u8 {
    value >> 1 | ((value ^ value >> 1 ^ input as u8) & 1) << 7
}

/// What tells one card from another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Identifier {
    /// The product.
    pub id: EisaId,
    /// 0xffffffff on a card that has none.
    pub serial: u32,
}

impl Identifier {
    /// Reads the id and the serial number, and ignores the checksum.
    pub fn from_bytes([a, b, c, d, serial @ .., _]: [u8; IDENTIFIER_LENGTH]) -> Self {
        Self { id: EisaId::from_bytes([a, b, c, d]), serial: u32::from_le_bytes(serial) }
    }

    /// The nine bytes, with the right checksum last.
    pub fn to_bytes(self) -> [u8; IDENTIFIER_LENGTH] {
        let mut bytes = [0; IDENTIFIER_LENGTH];
        bytes[..4].copy_from_slice(&self.id.to_bytes());
        bytes[4..8].copy_from_slice(&self.serial.to_le_bytes());
        bytes[8] = (0..64).fold(0x6a, |sum, bit| lfsr_step(sum, bytes[bit / 8] >> (bit % 8) & 1 == 1));
        bytes
    }
}

/// One function of a card.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LogicalDevice {
    /// Its own id, then the compatible ones.
    pub ids: Vec<EisaId>,
    /// Empty if the card gives none.
    pub name: String,
    /// The flags of its tag (§6.2.2.2).
    pub flags: u16,
    /// What it can be set to.
    pub options: Options,
}

impl LogicalDevice {
    /// The flag of a device that has the I/O range check register.
    pub const RANGE_CHECK: u16 = 2;
}

/// Everything that a card says about itself.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CardData {
    /// Which card it is.
    pub identifier: Identifier,
    /// Empty if the card gives none.
    pub name: String,
    /// In the order of their logical device numbers.
    pub devices: Vec<LogicalDevice>,
}

/// Gathers descriptors and set markers into [`Options`].
#[derive(Default)]
pub struct OptionsBuilder {
    options: Options,
    in_set: bool,
}

impl OptionsBuilder {
    /// Takes a descriptor or a set marker, and ignores any other tag. Fails past the limit on sets.
    pub fn add(&mut self, tag: &Tag) -> Result<(), Damage> {
        let Options { before, sets, after } = &mut self.options;
        match (tag.item, sets.last_mut()) {
            (Item::Descriptor(descriptor), None) => before.push(descriptor),
            (Item::Descriptor(descriptor), Some(set)) if self.in_set => set.descriptors.push(descriptor),
            (Item::Descriptor(descriptor), Some(_)) => after.push(descriptor),
            (Item::StartSet(priority), _) => {
                if sets.len() == MAX_SETS {
                    return Err(Damage::new(tag.offset, format!("more than {MAX_SETS} dependent sets")));
                }
                sets.push(DependentSet { priority, descriptors: Vec::new() });
                self.in_set = true;
            }
            (Item::EndSets, _) => self.in_set = false,
            _ => {}
        }
        Ok(())
    }

    /// Whether a set has been started and not ended.
    pub fn in_set(&self) -> bool {
        self.in_set
    }

    /// What was gathered.
    pub fn finish(self) -> Options {
        self.options
    }

    /// Whether one more descriptor of `kind` would still have a register on an ISA card.
    fn has_register_for(&self, kind: Kind) -> bool {
        let count =
            |list: &[super::Descriptor]| list.iter().filter(|descriptor| descriptor.kind() == kind).count();
        let Options { before, sets, after } = &self.options;
        let mut in_sets = sets.iter().map(|set| count(&set.descriptors));
        let dependent = if self.in_set { in_sets.next_back() } else { in_sets.max() };
        count(before) + dependent.unwrap_or(0) + count(after) < kind.registers()
    }
}

impl Options {
    /// Reads the descriptors and dependent sets in a run of resource data tags, up to and with its end tag.
    pub fn from_resource_data(bytes: &[u8]) -> Result<Self, Error> {
        let mut builder = OptionsBuilder::default();
        let read = Tags::new(bytes, 0).try_for_each(|tag| builder.add(&tag?));
        read.map(|()| builder.finish())
            .map_err(|damage| Error::new(Code::Damaged, format!("resource data, {damage}")))
    }
}

impl CardData {
    /// Reads an image, keeping all that comes before any damage. `None` if even the identifier is cut short.
    ///
    /// The identifier's checksum is not checked: a card need not give a valid one here (§4.5).
    pub fn parse(image: &[u8]) -> Option<(Self, Vec<Damage>)> {
        let identifier = Identifier::from_bytes(*image.first_chunk()?);
        let image = &image[..image.len().min(MAX_IMAGE)];
        let card = Self { identifier, name: String::new(), devices: Vec::new() };
        let mut parser = Parser { image, card, builder: OptionsBuilder::default(), damage: Vec::new() };
        if let Err(fatal) = Tags::new(image, IDENTIFIER_LENGTH).try_for_each(|tag| parser.take(&tag?)) {
            parser.damage.push(fatal);
            parser.finish_device();
        }
        Some((parser.card, parser.damage))
    }
}

struct Parser<'a> {
    image: &'a [u8],
    card: CardData,
    builder: OptionsBuilder,
    damage: Vec<Damage>,
}

impl Parser<'_> {
    fn take(&mut self, tag: &Tag) -> Result<(), Damage> {
        match (tag.item, self.card.devices.last_mut()) {
            (Item::LogicalDevice(id, flags), _) => {
                if self.card.devices.len() == MAX_DEVICES {
                    return Err(Damage::new(tag.offset, format!("more than {MAX_DEVICES} logical devices")));
                }
                self.close_device(tag);
                let device =
                    LogicalDevice { ids: vec![id], name: String::new(), flags, options: Options::default() };
                self.card.devices.push(device);
            }
            (Item::End(checksum), _) => {
                self.close_device(tag);
                self.check_sum(tag, checksum);
            }
            (Item::Name(text), device) => {
                let name = device.map_or(&mut self.card.name, |device| &mut device.name);
                if name.is_empty() {
                    *name = card_text(text);
                }
            }
            (Item::Version(..) | Item::UnicodeName | Item::Vendor, _) => {}
            (Item::Reserved, _) => self.warn(tag, "a tag of a reserved type was skipped"),
            (_, None) => self.warn(tag, "a tag before the first logical device was skipped"),
            (Item::Compatible(id), Some(device)) if device.ids.len() < MAX_IDS => device.ids.push(id),
            (Item::Compatible(_), _) => self.warn(tag, &format!("ids past the first {MAX_IDS} were skipped")),
            (Item::Descriptor(descriptor), _) if !self.builder.has_register_for(descriptor.kind()) => {
                self.warn(
                    tag,
                    &format!("more {} descriptors than registers; skipped", descriptor.kind().noun()),
                );
            }
            (Item::EndSets, _) if !self.builder.in_set() => {
                self.warn(tag, "dependent sets end without a start")
            }
            _ => self.builder.add(tag)?,
        }
        Ok(())
    }

    /// Each kind of fault is reported once, at its first place.
    fn warn(&mut self, tag: &Tag, message: &str) {
        if !self.damage.iter().any(|known| known.message == message) {
            self.damage.push(Damage::new(tag.offset, message));
        }
    }

    fn close_device(&mut self, next: &Tag) {
        if self.builder.in_set() {
            self.warn(next, "the dependent sets before this tag are never closed");
        }
        self.finish_device();
    }

    fn finish_device(&mut self) {
        if let Some(device) = self.card.devices.last_mut() {
            device.options = std::mem::take(&mut self.builder).finish();
        }
    }

    /// The tags add up to 0, unless the checksum byte is 0, which always passes (§6.2.2.11).
    fn check_sum(&mut self, end: &Tag, checksum: Option<u8>) {
        let covered = &self.image[IDENTIFIER_LENGTH..=end.offset];
        let right = covered.iter().fold(0u8, |sum, byte| sum.wrapping_sub(*byte));
        match checksum {
            None => self.warn(end, "the end tag has no checksum"),
            Some(given) if given != 0 && given != right => {
                self.warn(end, &format!("the end checksum is {given:#04x}, and should be {right:#04x}"));
            }
            Some(_) => {}
        }
    }
}
