//! Just enough of a Sound Blaster's DSP for a driver to recognise it: reset, and "get version".

use std::collections::VecDeque;

use serde::{Deserialize, Deserializer, Serialize, de};

/// Offsets from the first port base.
const RESET: u16 = 0x6;
const READ_DATA: u16 = 0xa;
const COMMAND: u16 = 0xc;
const READ_STATUS: u16 = 0xe;
const READY: u8 = 0xaa;
const GET_VERSION: u8 = 0xe1;

/// A DSP's version, written as `"4.16"`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(into = "String")]
pub struct DspVersion(pub u8, pub u8);

impl<'de> Deserialize<'de> for DspVersion {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        // Without its quotes, 4.10 could not be told from 4.1.
        let text = String::deserialize(deserializer).unwrap_or_default();
        let parse = |(major, minor): (&str, &str)| Some(Self(major.parse().ok()?, minor.parse().ok()?));
        text.split_once('.')
            .and_then(parse)
            .ok_or_else(|| de::Error::custom("a DSP version looks like \"4.16\", quotes and all"))
    }
}

impl From<DspVersion> for String {
    fn from(DspVersion(major, minor): DspVersion) -> Self {
        format!("{major}.{minor:02}")
    }
}

pub(super) struct Dsp {
    version: DspVersion,
    in_reset: bool,
    output: VecDeque<u8>,
}

impl Dsp {
    pub fn new(version: DspVersion) -> Self {
        Self { version, in_reset: false, output: VecDeque::new() }
    }

    pub fn power_up(&mut self) {
        *self = Self::new(self.version);
    }

    pub fn write(&mut self, offset: u16, value: u8) {
        match offset {
            RESET if value & 1 == 1 => (self.in_reset, self.output) = (true, VecDeque::new()),
            RESET if self.in_reset => (self.in_reset, self.output) = (false, [READY].into()),
            COMMAND if value == GET_VERSION => self.output = [self.version.0, self.version.1].into(),
            _ => {}
        }
    }

    /// Bit 7 of a status port means "a byte is waiting" for reads, and "busy" for commands.
    pub fn read(&mut self, offset: u16) -> u8 {
        match offset {
            READ_DATA => self.output.pop_front().unwrap_or(0xff),
            READ_STATUS if !self.output.is_empty() => 0xff,
            READ_STATUS | COMMAND => 0x7f,
            _ => 0,
        }
    }
}
