//! Finding a card's image in a file: binary or hex text, alone or inside a dump of a whole EEPROM.

use serde::Serialize;

use super::{Source, decode_text, hex_text::parse_hex_text};
use crate::{
    Code, Error,
    resource::{CardData, IDENTIFIER_LENGTH, Identifier, Item, MAX_IMAGE, Tags},
};

/// The tag that resource data starts with: version 1.0.
const VERSION_TAG: [u8; 2] = [0x0a, 0x10];
/// How many likely places are looked at closely, in each order.
const MAX_CANDIDATES: usize = 64;
/// A vendor's header is seldom longer than this.
const USUAL_HEADER: usize = 256;

/// How the bytes lie in the file. Chips with 16-bit words are read out in any of these.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum ByteOrder {
    /// As the card sends them.
    Plain,
    /// The bytes of each word have changed places.
    Swapped,
    /// The bits of each word are in reverse.
    BitReversed,
}

impl ByteOrder {
    fn undo(self, bytes: &[u8]) -> Vec<u8> {
        let mut bytes = bytes.to_vec();
        if self != Self::Plain {
            bytes.chunks_mut(2).for_each(<[u8]>::reverse);
        }
        if self == Self::BitReversed {
            bytes.iter_mut().for_each(|byte| *byte = byte.reverse_bits());
        }
        bytes
    }
}

/// An image, and how it lay in its file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FoundImage {
    /// From the serial identifier to the end tag, or as far as the data goes.
    pub bytes: Vec<u8>,
    /// What comes before it.
    pub header: Vec<u8>,
    /// How many bytes come after it.
    pub trailing: usize,
    /// What had to be undone.
    pub order: ByteOrder,
}

impl FoundImage {
    /// Takes the likeliest place in the file that errors call `name`, however damaged the rest is.
    pub fn find(name: &str, content: &[u8]) -> Result<Self, Error> {
        let text = decode_text(content);
        let content = if is_text(&text) { &parse_hex_text(&Source::new(name, text))? } else { content };
        let orders = [ByteOrder::Plain, ByteOrder::Swapped, ByteOrder::BitReversed];
        let best = orders.into_iter().filter_map(|order| Self::search(content, order));
        best.min_by_key(|(doubt, _)| *doubt).map(|(_, found)| found).ok_or_else(|| {
            let why = match content.len() {
                _ if content.starts_with(&VERSION_TAG) => "the serial identifier before the tags is missing",
                ..IDENTIFIER_LENGTH => "it is shorter than a serial identifier",
                _ if content.iter().all(|byte| *byte == content[0]) => {
                    "every byte is the same, as in a blank chip"
                }
                _ => "nothing in it looks like a serial identifier followed by tags",
            };
            Error::new(Code::InvalidArgument, format!("{name} holds no resource data: {why}"))
        })
    }

    fn search(content: &[u8], order: ByteOrder) -> Option<(usize, Self)> {
        let data = order.undo(content);
        let image_at = |start: usize| &data[start..data.len().min(start + MAX_IMAGE)];
        let starts = (0..data.len()).filter(|&start| start == 0 || may_start_image(image_at(start)));
        let doubts = starts.take(MAX_CANDIDATES).filter_map(|start| {
            let signs = signs(image_at(start));
            // The more places there are to try, the more signs could be chance.
            let needed = match start {
                0 if order == ByteOrder::Plain => 1,
                ..=USUAL_HEADER => 2,
                _ => 3,
            };
            let count = signs.into_iter().filter(|sign| *sign).count();
            (count >= needed).then_some((signs.len() - count, start))
        });
        let (doubt, start) = doubts.min()?;
        let bytes = up_to_end_tag(image_at(start)).to_vec();
        let trailing = data.len() - start - bytes.len();
        Some((doubt, Self { bytes, header: data[..start].to_vec(), trailing, order }))
    }
}

/// An image always has control codes: the tag of a logical device is one.
fn is_text(text: &str) -> bool {
    let is_legible = text.chars().all(|c| !c.is_ascii_control() || c.is_whitespace());
    is_legible && 2 * text.chars().filter(char::is_ascii).count() > text.chars().count()
}

fn has_right_identifier(image: &[u8]) -> bool {
    image.first_chunk().is_some_and(|start| Identifier::from_bytes(*start).to_bytes() == *start)
}

/// A version, or else a name or a logical device behind an identifier whose checksum is right.
fn may_start_image(image: &[u8]) -> bool {
    match image.get(IDENTIFIER_LENGTH..).unwrap_or_default() {
        [0x82 | 0x15 | 0x16, ..] => has_right_identifier(image),
        tags => tags.starts_with(&VERSION_TAG),
    }
}

/// What speaks for this being an image: the identifier's checksum, the version, a device, and no damage.
fn signs(image: &[u8]) -> [bool; 4] {
    let Some((card, damage)) = CardData::parse(image).filter(|_| !image.starts_with(&VERSION_TAG)) else {
        return [false; 4];
    };
    let (has_version, has_device) =
        (image[IDENTIFIER_LENGTH..].starts_with(&VERSION_TAG), !card.devices.is_empty());
    [has_right_identifier(image), has_version, has_device, has_device && damage.is_empty()]
}

fn up_to_end_tag(image: &[u8]) -> &[u8] {
    match Tags::new(image, IDENTIFIER_LENGTH).last() {
        Some(Ok(tag)) if matches!(tag.item, Item::End(_)) => &image[..tag.offset + tag.bytes.len()],
        _ => image,
    }
}
