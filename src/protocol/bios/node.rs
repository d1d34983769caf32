//! A device node (§4.2): twelve bytes of header, then three blocks of tags, each closed by an end tag.
//!
//! The first block is what the device holds now, the second what it could hold, and the third its
//! compatible ids. A node is set by handing it back with other values in the first block, whose descriptors
//! keep their order and their form (§4.3).

use crate::protocol::{Device, Setting, State};
use crate::resource::{
    Address, Bases, Damage, Descriptor, EisaId, IoRange, IrqChoice, Item, Kind, MemoryRange, Options,
    OptionsBuilder, Resource, Span, Tag, Tags, card_text, encode_descriptor,
};

const HEADER_SIZE: usize = 12;
const FIXED_IO_SIZE: usize = 4;
const MAX_IDS: usize = 32;

const CANNOT_DISABLE: u16 = 1 << 0;
const CANNOT_CONFIGURE: u16 = 1 << 1;
/// Without it, changes can only be stored for the next boot.
const AT_RUN_TIME: u16 = 1 << 7;

/// A descriptor of the allocated block, and where its tag is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Slot {
    offset: usize,
    length: usize,
    /// Which register of its kind.
    index: u32,
    descriptor: Descriptor,
}

/// One on-board device, as the firmware describes it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Node {
    /// The firmware's number for it.
    pub handle: u8,
    /// Its own id, then the compatible ones.
    pub ids: Vec<EisaId>,
    /// Empty if it has none.
    pub name: String,
    /// The attribute word.
    pub attributes: u16,
    /// What it can be set to.
    pub options: Options,
    /// What is wrong with it. All that comes before the damage is kept.
    pub damage: Option<Damage>,
    bytes: Vec<u8>,
    slots: Vec<Slot>,
    /// Where the allocated block's checksum byte is.
    checksum: Option<usize>,
}

/// The descriptor in a tag. Intel's boards put all of CF8h in a fixed I/O tag, which should have ten bits.
pub(super) fn descriptor_of(tag: &Tag) -> Option<Descriptor> {
    match (tag.item, tag.bytes) {
        (Item::Descriptor(Descriptor::Io(io)), &[0x4b, low, high @ 4..=0xff, _]) => {
            let bases = Bases::only(u16::from_le_bytes([low, high]).into());
            Some(Descriptor::Io(IoRange { bases, decodes_10_bits: false, ..io }))
        }
        (Item::Descriptor(descriptor), _) => Some(descriptor),
        _ => None,
    }
}

impl Node {
    /// Reads the node at the start of `bytes`. It fails only if not even the header is there.
    ///
    /// What real firmware does is no damage: wrong checksums, dependent sets that are never closed, a size
    /// beyond the last block, or no last block.
    pub fn parse(bytes: &[u8]) -> Result<Self, Damage> {
        let size = bytes.first_chunk().map_or(0, |size| u16::from_le_bytes(*size).into());
        let bytes = &bytes[..bytes.len().min(size)];
        let Some(&[_, _, handle, a, b, c, d, _, _, _, low, high]) = bytes.first_chunk() else {
            return Err(Damage::new(0, format!("{} bytes are too few for a node", bytes.len())));
        };
        let mut node = Self {
            handle,
            ids: vec![EisaId::from_bytes([a, b, c, d])],
            name: String::new(),
            attributes: u16::from_le_bytes([low, high]),
            options: Options::default(),
            damage: None,
            bytes: bytes.to_vec(),
            slots: Vec::new(),
            checksum: None,
        };
        let mut options = OptionsBuilder::default();
        node.damage = node.read_blocks(bytes, &mut options).err();
        node.options = options.finish();
        Ok(node)
    }

    fn read_blocks(&mut self, bytes: &[u8], options: &mut OptionsBuilder) -> Result<(), Damage> {
        let mut offset = HEADER_SIZE;
        for block in 0..3 {
            if block == 2 && offset == bytes.len() {
                break;
            }
            for tag in Tags::new(bytes, offset) {
                let tag = tag?;
                offset = tag.offset + tag.bytes.len();
                match (block, tag.item, descriptor_of(&tag)) {
                    (_, Item::Compatible(id), _) if self.ids.len() < MAX_IDS => self.ids.push(id),
                    (_, Item::Name(text), _) if self.name.is_empty() => self.name = card_text(text),
                    (0, Item::End(Some(_)), _) => self.checksum = Some(tag.offset + 1),
                    (0, _, Some(descriptor)) => self.add_slot(&tag, descriptor),
                    (1, _, Some(descriptor)) => {
                        options.add(&Tag { item: Item::Descriptor(descriptor), ..tag })?
                    }
                    (1, ..) => options.add(&tag)?,
                    _ => {}
                }
            }
        }
        Ok(())
    }

    fn add_slot(&mut self, tag: &Tag, descriptor: Descriptor) {
        let previous = self.slots.iter().rfind(|slot| slot.descriptor.kind() == descriptor.kind());
        let index = previous.map_or(0, |slot| slot.index + 1);
        self.slots.push(Slot { offset: tag.offset, length: tag.bytes.len(), index, descriptor });
    }

    /// The node as the firmware gave it.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// `00:NN`.
    pub fn address(&self) -> Address {
        Address::new(0, self.handle)
    }

    /// A node that was not understood to its end is never handed back.
    fn allows(&self, forbidding_bit: u16) -> bool {
        self.attributes & (AT_RUN_TIME | forbidding_bit) == AT_RUN_TIME && self.damage.is_none()
    }

    /// Whether its resources can be changed now.
    pub fn can_configure(&self) -> bool {
        self.allows(CANNOT_CONFIGURE)
    }

    /// Whether it can be switched off now.
    pub fn can_disable(&self) -> bool {
        self.allows(CANNOT_DISABLE)
    }

    /// The node as the layer sees it.
    pub fn device(&self) -> Device {
        Device {
            address: self.address(),
            ids: self.ids.clone(),
            name: self.name.clone(),
            options: self.options.clone(),
            can_configure: self.can_configure(),
            can_disable: self.can_disable(),
            undeclared: Vec::new(),
        }
    }

    /// What it holds. It is off if it holds nothing, unless there is nothing that it could hold.
    pub fn state(&self) -> State {
        let resources: Vec<_> = self.slots.iter().filter_map(|slot| self.resource(slot)).collect();
        let needs_nothing = self.slots.is_empty() && self.options.is_empty();
        if resources.is_empty() && !needs_nothing { State::default() } else { State::active(resources) }
    }

    fn resource(&self, slot: &Slot) -> Option<Resource> {
        let (first, length) = match slot.descriptor {
            Descriptor::Io(io) => (io.bases.min, io.length.into()),
            Descriptor::Memory(memory) => (memory.bases.min, memory.length),
            Descriptor::Irq(irq) => (irq.mask.checked_ilog2()?, 1),
            Descriptor::Dma(dma) => (dma.mask.checked_ilog2()?, 1),
        };
        let kind = slot.descriptor.kind();
        // Port 0, DMA 4 and IRQ 2 are real on the system's own controllers, which have no options.
        let first = match (kind, first) {
            _ if self.options.is_empty() => first,
            (Kind::Io | Kind::Mem, 0) | (Kind::Dma, 4) => return None,
            (Kind::Irq, 2) => 9,
            _ => first,
        };
        let span =
            Span::with_length(first.into(), length.into()).filter(|span| span.last() <= kind.highest())?;
        Some(Resource::new(kind, slot.index, span))
    }

    /// What it holds, as a setting that [`configured`](Self::configured) would give it back with.
    #[cfg(feature = "internals")]
    pub fn setting(&self) -> Setting {
        let descriptors = self.slots.iter().map(|slot| slot.descriptor).collect();
        let configuration = Options { before: descriptors, ..Options::default() }.configurations().remove(0);
        Setting { configuration, resources: self.state().resources, registers: Vec::new() }
    }

    /// The node with every resource zeroed, which is how one is switched off.
    pub fn disabled(&self) -> Vec<u8> {
        let mut bytes = self.bytes.clone();
        for slot in &self.slots {
            payload(&mut bytes, slot).fill(0);
        }
        // A checksum of 0 always passes.
        self.checksum.into_iter().for_each(|at| bytes[at] = 0);
        bytes
    }

    /// The node with these resources. `None` if its descriptors are too few or too narrow to say so.
    pub fn configured(&self, setting: &Setting) -> Option<Vec<u8>> {
        let mut bytes = self.disabled();
        for slot in &self.slots {
            let (kind, index) = (slot.descriptor.kind(), slot.index);
            if let Some(resource) = setting.resources.iter().find(|r| r.kind == kind && r.index == index) {
                let offered = setting.configuration.descriptor(kind, index).unwrap_or(&slot.descriptor);
                let value = encode_value(slot, offered, resource.span())?;
                payload(&mut bytes, slot).iter_mut().zip(value).for_each(|(byte, value)| *byte = value);
            }
        }
        (Self::parse(&bytes).ok()?.state() == State::active(setting.resources.clone())).then_some(bytes)
    }
}

fn payload<'a>(node: &'a mut [u8], slot: &Slot) -> &'a mut [u8] {
    &mut node[slot.offset..][tag_header(slot.descriptor.kind())..slot.length]
}

/// The payload that says `span` in the slot's form of tag, with the flags that were offered for it.
fn encode_value(slot: &Slot, offered: &Descriptor, span: Span) -> Option<Vec<u8>> {
    let exact = match (offered.narrowed(span)?, offered, slot.descriptor) {
        (Descriptor::Io(io), ..) if slot.length == FIXED_IO_SIZE => {
            let [low, high, ..] = io.bases.min.to_le_bytes();
            return Some(vec![low, high, io.length]);
        }
        (Descriptor::Irq(IrqChoice { mask, flags, .. }), Descriptor::Irq(offered), _) => {
            let known_as_2 = mask == 1 << 9 && offered.mask & (1 << 9 | 1 << 2) == 1 << 2;
            let [low, high] = if known_as_2 { 1 << 2 } else { mask }.to_le_bytes();
            return Some(vec![low, high, flags]);
        }
        (Descriptor::Memory(range), _, Descriptor::Memory(MemoryRange { form, .. })) => {
            Descriptor::Memory(MemoryRange { form, ..range })
        }
        (exact, ..) => exact,
    };
    let mut tag = Vec::new();
    encode_descriptor(&mut tag, &exact);
    Some(tag.split_off(tag_header(exact.kind())))
}

/// Only memory has large tags.
fn tag_header(kind: Kind) -> usize {
    if kind == Kind::Mem { 3 } else { 1 }
}
