//! The two checksums of an image: the serial identifier's (§6.1) and the end tag's (§6.2.2.11).

use super::{IDENTIFIER_LENGTH, Identifier, Item, Tags};

/// One checksum byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Checksum {
    /// Where it is.
    pub offset: usize,
    /// What it is.
    pub given: u8,
    /// What it should be.
    pub computed: u8,
}

impl Checksum {
    /// `None` if the identifier is cut short.
    pub fn of_identifier(image: &[u8]) -> Option<Self> {
        let bytes @ [.., given] = *image.first_chunk::<IDENTIFIER_LENGTH>()?;
        let [.., computed] = Identifier::from_bytes(bytes).to_bytes();
        Some(Self { offset: IDENTIFIER_LENGTH - 1, given, computed })
    }

    /// `None` if the tags do not lead to an end tag that has one.
    pub fn of_tags(image: &[u8]) -> Option<Self> {
        let end = Tags::new(image, IDENTIFIER_LENGTH).last()?.ok()?;
        let Item::End(Some(given)) = end.item else { return None };
        let computed =
            image[IDENTIFIER_LENGTH..=end.offset].iter().fold(0u8, |sum, byte| sum.wrapping_sub(*byte));
        Some(Self { offset: end.offset + 1, given, computed })
    }
}
