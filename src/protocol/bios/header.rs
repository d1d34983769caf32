//! The `$PnP` installation structure (§4.4).

use serde::{Deserialize, Serialize};

use super::image::BIOS_SEGMENT;
use crate::{Code, Error, resource::EisaId};

const SIGNATURE: &[u8] = b"$PnP";
const LENGTH: usize = 0x21;
/// Option ROMs use the same signature, with a revision of 1 where the version is (§3.2).
const FIRST_VERSION: u8 = 0x10;

/// How the firmware tells of docking and the like.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum EventNotification {
    /// It does not.
    None,
    /// It sets a flag in memory.
    Polling,
    /// It raises an interrupt.
    Asynchronous,
    /// A value that the specification reserves.
    Reserved,
}

impl EventNotification {
    /// The word that JSON has for it.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::None => "none",
            Self::Polling => "polling",
            Self::Asynchronous => "asynchronous",
            Self::Reserved => "reserved",
        }
    }
}

/// The fields of a valid header. Addresses and bases are physical.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Header {
    /// Where the header is.
    pub address: u32,
    /// The specification's version, such as `1.0`.
    pub version: String,
    /// The header's size in bytes.
    pub length: u8,
    /// The control word.
    pub control: u16,
    /// What its two low bits say.
    pub event_notification: EventNotification,
    /// Where the flag for polling is.
    pub event_flag_address: u32,
    /// The segment of the real mode entry point.
    pub real_mode_code_segment: u16,
    /// The offset of the real mode entry point.
    pub real_mode_entry_offset: u16,
    /// The firmware's data segment in real mode.
    pub real_mode_data_segment: u16,
    /// The base of the code segment in 16-bit protected mode.
    pub protected_mode_code_base: u32,
    /// The offset of the entry point in it.
    pub protected_mode_entry_offset: u16,
    /// The base of the data segment in 16-bit protected mode.
    pub protected_mode_data_base: u32,
    /// The maker's id for the board.
    pub oem_id: Option<EisaId>,
}

impl Header {
    /// Finds the first valid header in the bytes from F0000h on, or says what is wrong with the first other.
    pub fn find(segment: &[u8]) -> Result<Self, Error> {
        let mut first_fault = None;
        for (address, offset) in BIOS_SEGMENT.step_by(16).zip((0..segment.len()).step_by(16)) {
            let bytes = &segment[offset..];
            if !bytes.starts_with(SIGNATURE) || bytes.get(4).is_some_and(|version| *version < FIRST_VERSION) {
                continue;
            }
            match check(bytes) {
                Ok(fields) => return Ok(Self::read(address, fields)),
                Err(why) => first_fault.get_or_insert(format!("the $PnP header at {address:#x} {why}")),
            };
        }
        Err(match first_fault {
            Some(why) => Error::new(Code::Firmware, why),
            None => Error::new(Code::Firmware, "there is no $PnP header in 0xf0000-0xfffff"),
        })
    }

    fn read(address: u32, bytes: &[u8; LENGTH]) -> Self {
        use EventNotification::{Asynchronous, None, Polling, Reserved};
        let word = |at: usize| u16::from_le_bytes([bytes[at], bytes[at + 1]]);
        let dword = |at: usize| u32::from(word(at + 2)) << 16 | u32::from(word(at));
        Self {
            address,
            version: format!("{:x}.{:x}", bytes[0x04] >> 4, bytes[0x04] & 0xf),
            length: bytes[0x05],
            control: word(0x06),
            event_notification: [None, Polling, Asynchronous, Reserved][usize::from(word(0x06) & 3)],
            event_flag_address: dword(0x09),
            real_mode_entry_offset: word(0x0d),
            real_mode_code_segment: word(0x0f),
            protected_mode_entry_offset: word(0x11),
            protected_mode_code_base: dword(0x13),
            oem_id: (dword(0x17) != 0).then(|| EisaId::from_bytes(dword(0x17).to_le_bytes())),
            real_mode_data_segment: word(0x1b),
            protected_mode_data_base: dword(0x1d),
        }
    }
}

fn check(bytes: &[u8]) -> Result<&[u8; LENGTH], String> {
    let whole = bytes.get(5).and_then(|length| bytes.get(..usize::from(*length))).ok_or("is cut short")?;
    let fields = whole.first_chunk().ok_or(format!("has {} bytes, and needs {LENGTH}", whole.len()))?;
    match whole.iter().fold(0u8, |sum, byte| sum.wrapping_add(*byte)) {
        0 => Ok(fields),
        sum => Err(format!("has a bad checksum: its bytes add up to {sum:#04x}, not 0")),
    }
}
