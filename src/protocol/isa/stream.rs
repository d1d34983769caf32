//! Reading a card's resource data (§4.5), one byte at a time and in bounded time.
//!
//! After Wake the stream should start with the serial identifier. On some cards it starts at the first tag.

use super::{
    isolation::SerialIdentifier,
    numbering::NumberedCard,
    registers::{RESOURCE_DATA, STATUS},
    session::Session,
};
use crate::{
    input::Hex,
    resource::{IDENTIFIER_LENGTH, Identifier, Item, MAX_IMAGE, Tag, Tags},
};

/// Microseconds to wait for one byte, and for all of a card's. Linux gives a byte 2,000.
const BYTE_PATIENCE: u64 = 50_000;
const CARD_PATIENCE: u64 = 4_000_000;
/// The tag that resource data starts with: version 1.0.
const VERSION_TAG: [u8; 2] = [0x0a, 0x10];
/// How many bytes of tags identify a card that does not give its identifier: enough for its name.
const FINGERPRINT: usize = 48;

struct Stream<'s, 'p> {
    session: &'s mut Session<'p>,
    bytes: Vec<u8>,
    waited: u64,
    stalled: bool,
}

impl<'s, 'p> Stream<'s, 'p> {
    fn open(session: &'s mut Session<'p>, csn: u8) -> Self {
        session.wake(csn);
        Self { session, bytes: Vec::with_capacity(512), waited: 0, stalled: false }
    }

    fn becomes_ready(&mut self) -> bool {
        self.session.select(STATUS);
        let start = self.waited;
        while self.session.read_selected() & 1 == 0 {
            if self.waited - start >= BYTE_PATIENCE || self.waited >= CARD_PATIENCE {
                return false;
            }
            let pause = ((self.waited - start) / 4).clamp(10, 1000);
            self.session.wait(pause);
            self.waited += pause;
        }
        true
    }

    /// Reads on until there are `length` bytes; `None` if the card stalls, or that is past the limit.
    fn fill(&mut self, length: usize) -> Option<&[u8]> {
        while self.bytes.len() < length && length <= MAX_IMAGE && !self.stalled {
            self.stalled = !self.becomes_ready();
            if !self.stalled {
                self.bytes.push(self.session.read(RESOURCE_DATA));
            }
        }
        self.bytes.get(..length)
    }

    /// Reads the tag at `offset`, and returns where it ends.
    fn fill_tag(&mut self, offset: usize) -> Option<usize> {
        let end = match *self.fill(offset + 1)?.last()? {
            small @ ..0x80 => offset + 1 + usize::from(small & 7),
            _ => offset + 3 + usize::from(u16::from_le_bytes(*self.fill(offset + 3)?.last_chunk()?)),
        };
        self.fill(end).map(<[u8]>::len)
    }

    /// Reads up to the end tag, or the first tag that makes no sense.
    fn fill_tags(&mut self) {
        let mut offset = IDENTIFIER_LENGTH;
        while let Some(end) = self.fill_tag(offset) {
            match Tags::new(&self.bytes, offset).next() {
                Some(Ok(Tag { item: Item::End(_), .. })) => return self.bytes.truncate(end),
                Some(Ok(_)) => offset = end,
                _ => return,
            }
        }
    }
}

/// The checksum need not be valid here (§4.5), so a version tag after it will do as well.
fn starts_with_identifier(bytes: &[u8], isolated: Option<SerialIdentifier>) -> bool {
    let Some((start, rest)) = bytes.split_first_chunk() else { return false };
    let plausible =
        Identifier::from_bytes(*start).to_bytes() == *start || rest.starts_with(&VERSION_TAG[..1]);
    isolated.is_some_and(|isolated| isolated[..4] == start[..4])
        || (plausible && !bytes.starts_with(&VERSION_TAG))
}

/// Reads a numbered card. `None` if neither its data nor isolation says which card it is.
pub fn read_card(session: &mut Session, csn: u8, isolated: Option<SerialIdentifier>) -> Option<NumberedCard> {
    let mut stream = Stream::open(session, csn);
    stream.fill(IDENTIFIER_LENGTH + 1);
    if stream.bytes.len() < IDENTIFIER_LENGTH {
        stream.bytes = isolated?.to_vec();
    } else if !starts_with_identifier(&stream.bytes, isolated) {
        stream.bytes.splice(..0, isolated?);
    }
    stream.fill_tags();
    let Identifier { id, serial } = Identifier::from_bytes(*stream.bytes.first_chunk()?);
    Some(NumberedCard { csn, id, serial, stalled: stream.stalled, resource_data: Hex(stream.bytes) })
}

/// Whether this very card answers at its number. It is left awake.
pub fn is_present(session: &mut Session, card: &NumberedCard) -> bool {
    let Some((identifier, tags)) = card.resource_data.0.split_at_checked(IDENTIFIER_LENGTH) else {
        return false;
    };
    if card.csn == 0 || tags.is_empty() {
        return card.csn != 0 && session.answers(card.csn);
    }
    let (identity, fingerprint) =
        (&identifier[..IDENTIFIER_LENGTH - 1], &tags[..tags.len().min(FINGERPRINT)]);
    let mut stream = Stream::open(session, card.csn);
    let Some(start) = stream.fill(identity.len()) else { return false };
    start == identity
        || (start.iter().zip(fingerprint).all(|(read, known)| read == known)
            && stream.fill(fingerprint.len()) == Some(fingerprint)
            // Junk that is all ones looks just like an empty bus.
            && (fingerprint.iter().any(|&byte| byte != 0xff) || session.answers(card.csn)))
}
