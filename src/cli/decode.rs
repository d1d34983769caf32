//! `pnpctl decode`. Offsets count the bytes of the file, so that they can be used in a hex editor.

use std::path::PathBuf;

use serde::Serialize;

use super::{Context, show::Sheet};
use crate::{
    Code, Error,
    input::{ByteOrder, FoundImage, Hex, read_argument},
    listing::{Cell, Status, Style, Table},
    protocol::Card,
    resource::{
        CardData, Checksum, Descriptor, EisaId, IDENTIFIER_LENGTH, Item, LogicalDevice, MemoryForm, Tag,
        Tags, card_text, departures, known_name,
    },
};

/// A name or vendor data may be longer; every other tag is shown whole.
const BYTES_SHOWN: usize = 12;

#[derive(Debug, clap::Args)]
pub(super) struct Arguments {
    /// An image or a whole EEPROM, binary or as hex text; - is standard input
    file: PathBuf,
    /// Exit with status 1 if the image departs from the specification
    #[arg(long)]
    strict: bool,
}

#[derive(Serialize)]
struct Decoded {
    id: EisaId,
    serial: u32,
    name: String,
    offset: usize,
    length: usize,
    trailing: usize,
    byte_order: ByteOrder,
    identifier_checksum: Option<Sum>,
    end_checksum: Option<Sum>,
    tags: Vec<Part>,
    departures: Vec<Departure>,
}

#[derive(Serialize)]
struct Sum {
    given: u8,
    computed: u8,
    valid: bool,
}

/// A tag, or some bytes that are none.
#[derive(Serialize)]
struct Part {
    offset: usize,
    bytes: Hex,
    #[serde(rename = "type")]
    kind: &'static str,
    device: Option<usize>,
    set: Option<usize>,
    text: String,
}

#[derive(Serialize)]
struct Departure {
    offset: usize,
    message: String,
}

pub(super) async fn run(context: Context, Arguments { file, strict }: Arguments) -> Result<Status, Error> {
    let (name, content) = read_argument(&file)?;
    let decoded = Decoded::of(&FoundImage::find(&name, &content)?)
        .ok_or_else(|| Error::new(Code::InvalidArgument, format!("{name} has no serial identifier")))?;
    context.answer(&decoded, || [decoded.summary(), decoded.listing(), decoded.findings()].join("\n"))?;
    Ok(if strict && !decoded.departures.is_empty() { Status::Failed } else { Status::Done })
}

impl Decoded {
    fn of(found: &FoundImage) -> Option<Self> {
        let (image, offset) = (&found.bytes[..], found.header.len());
        let (CardData { identifier, name, .. }, _) = CardData::parse(image)?;
        let sum = |Checksum { given, computed, .. }, or_zero: bool| Sum {
            given,
            computed,
            valid: given == computed || (or_zero && given == 0),
        };
        let serial =
            if identifier.serial == Card::NO_SERIAL { "none".into() } else { identifier.serial.to_string() };
        let mut parts = Parts::default();
        parts.add("header", &found.header, format!("vendor header, {offset} bytes"));
        parts.add(
            "identifier",
            &image[..IDENTIFIER_LENGTH],
            format!("card {}, serial {serial}", identifier.id),
        );
        Tags::new(image, IDENTIFIER_LENGTH).flatten().for_each(|tag| parts.add_tag(tag));
        let unread = &image[parts.offset - offset..];
        (parts.device, parts.set) = (None, None);
        parts.add("unreadable", unread, format!("{} bytes that cannot be read", unread.len()));
        Some(Self {
            id: identifier.id,
            serial: identifier.serial,
            name,
            offset,
            length: image.len(),
            trailing: found.trailing,
            byte_order: found.order,
            identifier_checksum: Checksum::of_identifier(image).map(|found| sum(found, false)),
            end_checksum: Checksum::of_tags(image).map(|found| sum(found, true)),
            tags: parts.list,
            departures: departures(image)
                .into_iter()
                .map(|damage| Departure { offset: offset + damage.offset, message: damage.message })
                .collect(),
        })
    }

    fn summary(&self) -> String {
        let verdict = |sum: &Option<Sum>| match *sum {
            None => Style::Bad.cell("missing"),
            Some(Sum { given, computed, .. }) if given == computed => {
                Style::Good.cell(format!("{given:#04x}, right"))
            }
            Some(Sum { computed, valid: true, .. }) => {
                Cell::plain(format!("0x00, which always passes (the sum gives {computed:#04x})"))
            }
            Some(Sum { given, computed, .. }) => {
                Style::Bad.cell(format!("{given:#04x}, wrong: it should be {computed:#04x}"))
            }
        };
        let mut sheet = Sheet::default();
        let after = if self.trailing == 0 { String::new() } else { format!(", then {} more", self.trailing) };
        sheet.add("image", [format!("{} bytes from offset {}{after}", self.length, self.offset)]);
        let order = match self.byte_order {
            ByteOrder::Plain => None,
            ByteOrder::Swapped => Some("the file has the bytes of each word swapped"),
            ByteOrder::BitReversed => Some("the file has the bits of each word reversed"),
        };
        sheet.add("order", order);
        sheet.cells("identifier checksum", [verdict(&self.identifier_checksum)]);
        sheet.cells("end checksum", [verdict(&self.end_checksum)]);
        sheet.under(format_args!("{}  {}", self.id, self.name))
    }

    fn listing(&self) -> String {
        let mut table = Table::default();
        table.row(["OFFSET", "BYTES", "MEANING"].map(|title| Style::Strong.cell(title)));
        for Part { offset, bytes: Hex(bytes), kind, device, set, text } in &self.tags {
            let shown: Vec<_> = bytes.iter().take(BYTES_SHOWN).map(|byte| format!("{byte:02x}")).collect();
            let more = if bytes.len() > BYTES_SHOWN { "..." } else { "" };
            let depth = usize::from(device.is_some() && *kind != "device")
                + usize::from(set.is_some() && *kind != "start-set");
            table.row([
                Cell::plain(format!("{offset:#06x}")),
                Style::Faint.cell(shown.join(" ") + more),
                Cell::plain("  ".repeat(depth) + text),
            ]);
        }
        table.to_string()
    }

    fn findings(&self) -> String {
        let line =
            |found: &Departure| format!("{:#06x}  {}\n", found.offset, Style::Odd.cell(&found.message));
        match self.departures.iter().map(line).collect::<String>() {
            lines if lines.is_empty() => "No departure from the specification.\n".into(),
            lines => format!("Departures from the specification:\n{lines}"),
        }
    }
}

/// The parts so far, and where they have come to.
#[derive(Default)]
struct Parts {
    list: Vec<Part>,
    offset: usize,
    device: Option<usize>,
    set: Option<usize>,
    sets_of_device: usize,
}

impl Parts {
    fn add(&mut self, kind: &'static str, bytes: &[u8], text: String) {
        let Self { offset, device, set, .. } = *self;
        self.list.extend((!bytes.is_empty()).then(|| Part {
            offset,
            bytes: Hex(bytes.into()),
            kind,
            device,
            set,
            text,
        }));
        self.offset += bytes.len();
    }

    fn add_tag(&mut self, Tag { bytes, item, .. }: Tag) {
        let bcd = |version: u8| format!("{:x}.{:x}", version >> 4, version & 0xf);
        let (kind, text) = match item {
            Item::Version(ours, theirs) => {
                ("version", format!("Plug and Play {}, vendor's version {}", bcd(ours), bcd(theirs)))
            }
            Item::LogicalDevice(id, flags) => {
                let number = self.device.map_or(0, |last| last + 1);
                (self.device, self.set, self.sets_of_device) = (Some(number), None, 0);
                ("device", format!("logical device {number}: {}{}", named(id), abilities(flags)))
            }
            Item::Compatible(id) => ("compatible", format!("compatible with {}", named(id))),
            Item::Descriptor(descriptor) => (descriptor.kind().as_str(), descriptor_text(descriptor)),
            Item::StartSet(priority) => {
                self.sets_of_device += 1;
                self.set = Some(self.sets_of_device);
                ("start-set", format!("dependent set {}, {priority}", self.sets_of_device))
            }
            Item::EndSets => {
                self.set = None;
                ("end-sets", "end of the dependent sets".into())
            }
            Item::Name(text) => ("name", format!("name \"{}\"", card_text(text))),
            Item::UnicodeName => ("unicode-name", "a name in Unicode".into()),
            Item::Vendor => ("vendor", "vendor data".into()),
            Item::Reserved => ("reserved", "a tag of a reserved type".into()),
            Item::End(_) => {
                (self.device, self.set) = (None, None);
                ("end", "end tag".into())
            }
        };
        self.add(kind, bytes, text);
    }
}

fn named(id: EisaId) -> String {
    known_name(id).map_or_else(|| id.to_string(), |name| format!("{id} ({name})"))
}

/// The flags of a logical device (§6.2.2.2): bit 0 is booting, and bit n is register 0x30 + n.
fn abilities(flags: u16) -> String {
    let word = |bit: u16| match 1 << bit {
        1 => ", can boot".into(),
        LogicalDevice::RANGE_CHECK => ", I/O range check".into(),
        _ => format!(", register {:#x}", 0x30 + bit),
    };
    (0..16).filter(|bit| flags >> bit & 1 == 1).map(word).collect()
}

fn descriptor_text(descriptor: Descriptor) -> String {
    let remark = match descriptor {
        _ if descriptor.is_null() => " (null: it only holds a register's place)",
        Descriptor::Memory(memory) if memory.form != MemoryForm::Bits24 => " (32-bit addresses)",
        _ => "",
    };
    format!("{descriptor}{remark}")
}
