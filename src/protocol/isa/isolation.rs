//! The contest that singles out one card (§3.3).
//!
//! Every card without a number sends its 72-bit serial identifier, one bit to a pair of reads: 55h and
//! AAh for a 1, nothing for a 0. A card that hears a 1 while it has a 0 drops out.

use super::{
    registers::{FLOATING, SERIAL_ISOLATION},
    session::{Pace, Session},
};
use crate::resource::{IDENTIFIER_LENGTH, Identifier};

/// Microseconds before the first pair, and between pairs (§3.3.2).
const FIRST_PAIR: u64 = 1000;
const NEXT_PAIR: u64 = 250;
/// No card's id is all zeros, so a round that shows no 1 in this many bits is empty.
const ID_BITS: usize = 32;

pub type SerialIdentifier = [u8; IDENTIFIER_LENGTH];

/// What a contest gave. A winner is left awake, ready for its number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Contest {
    Silence,
    /// Something drives the port that is not a card.
    Noise,
    Winner(SerialIdentifier),
    /// The checksum is wrong. If the bits are `steady`, the card is at fault and not the port.
    BadChecksum {
        bits: SerialIdentifier,
        steady: bool,
    },
}

/// Holds a contest, and repeats it at Linux's pace if the checksum is wrong.
pub fn contest(session: &mut Session) -> Contest {
    let first = round(session);
    if !matches!(first, Contest::BadChecksum { .. }) {
        return first;
    }
    let pace = std::mem::replace(&mut session.pace, Pace::Linux);
    let second = round(session);
    session.pace = pace;
    match second {
        Contest::BadChecksum { bits, steady } => {
            Contest::BadChecksum { bits, steady: steady && second == first }
        }
        Contest::Silence => Contest::Noise,
        other => other,
    }
}

fn round(session: &mut Session) -> Contest {
    session.wake_unnumbered();
    session.select(SERIAL_ISOLATION);
    let mut bits = [0; IDENTIFIER_LENGTH];
    let (mut answered, mut noisy) = (false, false);
    for bit in 0..IDENTIFIER_LENGTH * 8 {
        if bit == ID_BITS && !answered && session.pace == Pace::Specified {
            break;
        }
        session.wait(if bit == 0 { FIRST_PAIR } else { NEXT_PAIR });
        let first = session.read_selected();
        session.linger(NEXT_PAIR);
        match (first, session.read_selected()) {
            (0x55, 0xaa) => {
                bits[bit / 8] |= 1 << (bit % 8);
                answered = true;
            }
            (FLOATING, FLOATING) => {}
            _ => noisy = true,
        }
    }
    match (answered, noisy) {
        (false, false) => Contest::Silence,
        (false, true) => Contest::Noise,
        _ if Identifier::from_bytes(bits).to_bytes() == bits => Contest::Winner(bits),
        _ => Contest::BadChecksum { bits, steady: !noisy },
    }
}
