//! EISA ids (§6.1): three 5-bit letters and four hex digits, packed into four bytes.
//!
//! Real ids break the rules. Letter 0 prints as `@`, and with the reserved top bit set the first
//! letter prints in lower case, as Linux prints it (`nEC8241`). Any four bytes have a text form.

use std::{fmt, str::FromStr};

use super::text::serde_as_text;
use crate::{Code, Error};

const RESERVED_BIT: u32 = 1 << 31;
const ANY: &str = "ANYDEVS";

/// The id of a card or a logical device, such as `PNP0501`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct EisaId(u32);

impl EisaId {
    /// `PNPffff`, which fills a gap in a card's list of logical devices.
    pub(crate) const PLACEHOLDER: Self = Self(0x41d0_ffff);

    /// From the four bytes as they lie in resource data.
    pub const fn from_bytes(bytes: [u8; 4]) -> Self {
        Self(u32::from_be_bytes(bytes))
    }

    /// The four bytes as they lie in resource data.
    pub const fn to_bytes(self) -> [u8; 4] {
        self.0.to_be_bytes()
    }

    /// The three letters.
    pub fn vendor(self) -> String {
        let [high, low, ..] = self.to_bytes();
        let letters = [high >> 2, (high & 3) << 3 | low >> 5, low & 0x1f];
        // The last 6-bit letter would be DEL.
        letters.map(|letter| if letter == 63 { '?' } else { char::from(b'@' + letter) }).iter().collect()
    }
}

impl fmt::Display for EisaId {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(&format!("{}{:04x}", self.vendor(), self.0 & 0xffff))
    }
}

impl fmt::Debug for EisaId {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl FromStr for EisaId {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let pattern: IdPattern = text.parse()?;
        if pattern.mask | RESERVED_BIT != u32::MAX {
            return Err(Error::new(
                Code::InvalidArgument,
                format!("`{text}`: an id here can have no wildcard"),
            ));
        }
        Ok(Self(pattern.value))
    }
}

/// An id in which `X` stands for any of the last four characters, or `ANYDEVS` for every id.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct IdPattern {
    value: u32,
    mask: u32,
}

impl IdPattern {
    /// `ANYDEVS`.
    pub const ANY: Self = Self { value: 0, mask: 0 };

    /// Whether the id fits.
    pub fn matches(self, id: EisaId) -> bool {
        id.0 & self.mask == self.value
    }
}

impl From<EisaId> for IdPattern {
    fn from(id: EisaId) -> Self {
        Self { value: id.0, mask: u32::MAX }
    }
}

impl FromStr for IdPattern {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let text = text.trim();
        if text.eq_ignore_ascii_case(ANY) {
            return Ok(Self::ANY);
        }
        parse_pattern(text.as_bytes()).ok_or_else(|| {
            let shown: String = text.chars().take(20).collect();
            let message =
                format!("`{shown}` is not an id: three letters and four hex digits, such as PNP0501");
            Error::new(Code::InvalidArgument, message)
        })
    }
}

fn parse_pattern(text: &[u8]) -> Option<IdPattern> {
    let (&[first, second, third], digits @ [_, _, _, _]) = text.split_first_chunk()? else { return None };
    let letter = |c: u8| matches!(c.to_ascii_uppercase(), b'@'..=b'_').then_some(u32::from(c & 0x1f));
    // `nec8241` may be `NEC8241` or `nEC8241`; the other spellings say which.
    let typed_in_lower_case = second.is_ascii_lowercase() || third.is_ascii_lowercase();
    let first = match first {
        b'?' => 63,
        b'`'..=b'~' if !typed_in_lower_case => u32::from(first - b'@'),
        _ => letter(first)?,
    };
    let mut value = first << 10 | letter(second)? << 5 | letter(third)?;
    let mut mask = if typed_in_lower_case && first < 32 { 0x7fff } else { 0xffff };
    for &digit in digits {
        let wild = digit.eq_ignore_ascii_case(&b'X');
        value = value << 4 | if wild { 0 } else { char::from(digit).to_digit(16)? };
        mask = mask << 4 | if wild { 0 } else { 0xf };
    }
    Some(IdPattern { value, mask })
}

impl fmt::Display for IdPattern {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if *self == Self::ANY {
            return f.write_str(ANY);
        }
        let vendor = EisaId(self.value).vendor();
        f.write_str(&if self.mask & RESERVED_BIT == 0 { vendor.to_ascii_lowercase() } else { vendor })?;
        [12, 8, 4, 0].into_iter().try_for_each(|shift| match self.mask >> shift & 0xf {
            0 => f.write_str("X"),
            _ => write!(f, "{:x}", self.value >> shift & 0xf),
        })
    }
}

impl fmt::Debug for IdPattern {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

serde_as_text!(EisaId);
serde_as_text!(IdPattern);
