//! The functions that are ever called, and their return codes (§4.4.1).
//!
//! Those that write firmware storage (09h, 43h) have no name here, so nothing can call them.

use std::fmt;

use crate::{Code, Error};

/// The one return code that is a step on the way, and not a failure (§4.8.1).
pub(super) const BUFFER_TOO_SMALL: u16 = 0x8c;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Function {
    CountNodes = 0x00,
    GetNode = 0x01,
    SetNode = 0x02,
    GetStaticResources = 0x0a,
    GetApmIdTable = 0x0b,
    GetIsaConfiguration = 0x40,
}

impl Function {
    pub fn number(self) -> u8 {
        self as u8
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::CountNodes => "count device nodes",
            Self::GetNode => "get device node",
            Self::SetNode => "set device node",
            Self::GetStaticResources => "get static resources",
            Self::GetApmIdTable => "get APM id table",
            Self::GetIsaConfiguration => "get ISA configuration",
        }
    }

    /// The most steps that one call may take. Real boards need up to 3,000 instructions for the two quick
    /// functions, and 833,000 for the others.
    pub fn budget(self) -> u64 {
        match self {
            Self::GetApmIdTable | Self::GetIsaConfiguration => 100_000,
            _ => 4_000_000,
        }
    }
}

impl fmt::Display for Function {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "PnP BIOS function {:02X}h ({})", self.number(), self.name())
    }
}

/// Judges a return code. With bit 7 clear it is at most a warning (§4.5.1).
pub(super) fn check_return_code(code: u16) -> Result<(), Error> {
    let (kind, meaning) = match code {
        0x00..=0x7f => return Ok(()),
        0x81 => (Code::NotSupported, "unknown function"),
        0x82 => (Code::NotSupported, "function not supported"),
        0x83 => (Code::Firmware, "invalid handle"),
        0x84 => (Code::Firmware, "bad parameter"),
        0x85 => (Code::Firmware, "set failed"),
        0x88 => (Code::NotSupported, "no ISA PnP cards"),
        0x8b => (Code::Firmware, "resource conflict"),
        BUFFER_TOO_SMALL => (Code::Firmware, "buffer too small"),
        0x8d => (Code::NotSupported, "kept in the ESCD"),
        0x8f => (Code::Firmware, "hardware error"),
        _ => (Code::Firmware, "an unexpected code"),
    };
    Err(Error::new(kind, format!("returned {code:02X}h, {meaning}")))
}
