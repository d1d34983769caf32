//! What is published about the firmware.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::{ApmId, Header, IsaConfiguration, apm, function::Function};
use crate::{Code, Error, input::Hex, resource::EisaId};

/// The `bios` object of the JSON.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct BiosReport {
    /// The `$PnP` header.
    pub header: Header,
    /// Why no function was called, if none was.
    pub not_called: Option<String>,
    /// Each function that was tried, by number.
    pub functions: Vec<FunctionReport>,
    /// The answer of 40h, if it is verified and sane.
    pub isa: Option<IsaConfiguration>,
    /// The table of 0Bh; `None` where that is unsupported or failed.
    pub apm_ids: Option<Vec<ApmId>>,
}

/// How one function answered.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FunctionReport {
    /// Such as 0x0b.
    pub number: u8,
    /// Such as "get APM id table".
    pub name: String,
    /// Whether it works.
    pub status: Support,
    /// Why it does not.
    pub reason: Option<String>,
}

/// Whether a function works.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Support {
    /// It answered.
    Supported,
    /// It answered, after reading a port that it did not really reach.
    Unverified,
    /// It said that it is not there.
    NotSupported,
    /// It returned an error or nonsense, or did not return.
    Failed,
}

impl fmt::Display for Support {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(match self {
            Self::Supported => "supported",
            Self::Unverified => "unverified",
            Self::NotSupported => "not supported",
            Self::Failed => "failed",
        })
    }
}

/// The bytes that one call gave.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Answer {
    /// What the firmware wrote.
    pub bytes: Hex,
    /// They rest on a port that it did not really reach.
    pub unverified: bool,
}

/// The firmware's raw answers, for a capture of the machine. None of its code is among them.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Answers {
    /// 01h, in the firmware's order.
    pub nodes: Vec<Answer>,
    /// 40h.
    pub isa_configuration: Option<Answer>,
    /// 0Ah.
    pub static_resources: Option<Answer>,
}

impl BiosReport {
    pub(super) fn new(header: Header) -> Self {
        Self { header, not_called: None, functions: Vec::new(), isa: None, apm_ids: None }
    }

    pub(super) fn function(&self, function: Function) -> Option<&FunctionReport> {
        self.functions.iter().find(|report| report.number == function.number())
    }

    /// Notes whether a function's answer was unverified, or why it gave none. Returns the problem to report,
    /// if there is one: lacking a function is none.
    pub(super) fn record(&mut self, function: Function, outcome: Result<bool, Error>) -> Option<Error> {
        let outcome = outcome.as_ref();
        let status = match outcome {
            Ok(false) => Support::Supported,
            Ok(true) => Support::Unverified,
            Err(error) if error.code() == Code::NotSupported => Support::NotSupported,
            Err(_) => Support::Failed,
        };
        let (number, reason) = (function.number(), outcome.err().map(Error::to_string));
        self.functions.retain(|report| report.number != number);
        let place = self.functions.partition_point(|report| report.number < number);
        self.functions.insert(place, FunctionReport { number, name: function.name().into(), status, reason });
        outcome.err().filter(|_| status == Support::Failed).map(|error| error.about(function))
    }

    /// Why [`apm_ids`](Self::apm_ids) is `None`, if it is.
    pub fn apm_error(&self) -> Option<Error> {
        if self.apm_ids.is_some() {
            return None;
        }
        let error = match self.function(Function::GetApmIdTable) {
            Some(FunctionReport { status, reason, .. }) => {
                let code = if *status == Support::NotSupported { Code::NotSupported } else { Code::Firmware };
                Error::new(code, reason.as_deref().unwrap_or_default())
            }
            None => {
                let why = self.not_called.as_deref().unwrap_or_default();
                Error::new(Code::NotSupported, format!("not called, since {why}"))
            }
        };
        Some(error.about(Function::GetApmIdTable))
    }

    /// The APM id of each device. A device is its ids, own first; entries with the same id go to the devices
    /// in the order given.
    pub fn apm_ids_for(&self, devices: &[&[EisaId]]) -> Vec<Option<u16>> {
        apm::assign(self.apm_ids.as_deref().unwrap_or_default(), devices)
    }
}
