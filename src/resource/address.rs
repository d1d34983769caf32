//! Linux's names for cards and devices.

use std::{fmt, str::FromStr};

use super::text::serde_as_text;
use crate::{Code, Error};

/// `01:02` (a card), `01:02.00` (one of its logical devices) or `00:0f` (a device without a card).
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Address {
    bus: u8,
    number: u8,
    function: Option<u8>,
}

impl Address {
    /// The address of a card, or of a device without one. Buses 0 and 1 belong to the built-in protocols.
    pub const fn new(bus: u8, number: u8) -> Self {
        Self { bus, number, function: None }
    }

    /// The address of this card's logical device `function`.
    pub const fn with_function(self, function: u8) -> Self {
        Self { function: Some(function), ..self }
    }

    /// The card's number, or the firmware's handle.
    pub const fn number(self) -> u8 {
        self.number
    }

    /// The logical device number, for a device on a card.
    pub const fn function(self) -> Option<u8> {
        self.function
    }

    /// The card's address, for a device on a card.
    pub fn card(self) -> Option<Self> {
        self.function.map(|_| Self::new(self.bus, self.number))
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let function = self.function.map(|function| format!(".{function:02x}")).unwrap_or_default();
        f.pad(&format!("{:02x}:{:02x}{function}", self.bus, self.number))
    }
}

impl fmt::Debug for Address {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl FromStr for Address {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let byte = |digits: &str| u8::from_str_radix(digits, 16).ok();
        let parse = || {
            let (bus, rest) = text.split_once(':')?;
            Some(match rest.split_once('.') {
                Some((number, function)) => {
                    Self::new(byte(bus)?, byte(number)?).with_function(byte(function)?)
                }
                None => Self::new(byte(bus)?, byte(rest)?),
            })
        };
        parse().ok_or_else(|| {
            Error::new(Code::InvalidArgument, format!("`{text}` is not an address such as 01:01.00 or 00:0f"))
        })
    }
}

serde_as_text!(Address);
