//! The one error type: a stable code for programs, and a message that a person can act on.

use serde::{Deserialize, Serialize};

use crate::resource::printable;

macro_rules! codes {
    ($($(#[$doc:meta])+ $name:ident = $text:literal,)+) => {
        /// The kind of a failure or a warning.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
        #[non_exhaustive]
        pub enum Code {
            $($(#[$doc])+ #[serde(rename = $text)] $name,)+
            /// Anything else, and any code of a later release.
            #[serde(rename = "failed", other)]
            Failed,
        }

        impl Code {
            /// Every code of this release.
            pub const ALL: &[Code] = &[$(Code::$name,)+ Code::Failed];

            /// The code as JSON spells it, such as `in-use`.
            pub fn as_str(self) -> &'static str {
                match self {
                    $(Code::$name => $text,)+
                    Code::Failed => "failed",
                }
            }

            /// The name of the matching D-Bus error.
            pub fn bus_name(self) -> &'static str {
                match self {
                    $(Code::$name => concat!("org.pnpd.Pnp1.Error.", stringify!($name)),)+
                    Code::Failed => "org.pnpd.Pnp1.Error.Failed",
                }
            }
        }
    };
}

codes! {
    /// What the device needs is held by something else.
    Conflict = "conflict",
    /// A driver is using the device or the protocol.
    InUse = "in-use",
    /// The device has no dependent set of that number.
    NoSuchOption = "no-such-option",
    /// The device does not offer the value.
    NotOffered = "not-offered",
    /// No device or card has that address or id.
    NoSuchDevice = "no-such-device",
    /// No such driver or protocol is registered.
    NotRegistered = "not-registered",
    /// The name or the address is taken.
    AlreadyExists = "already-exists",
    /// The device or its protocol cannot do that.
    NotSupported = "not-supported",
    /// A request is malformed, ambiguous or past a limit.
    InvalidArgument = "invalid-argument",
    /// A file has a mistake in it.
    InvalidConfig = "invalid-config",
    /// The caller may not make changes.
    AccessDenied = "access-denied",
    /// The kernel refused access to I/O ports.
    NoPortAccess = "no-port-access",
    /// The kernel, a driver or another pnpd owns the ISA PnP bus.
    BusOwned = "bus-owned",
    /// The hardware did not answer, or did not take a value.
    Hardware = "hardware",
    /// The PnP BIOS is missing or misbehaved.
    Firmware = "firmware",
    /// A card answered isolation with a wrong checksum.
    BadChecksum = "bad-checksum",
    /// Resource data is damaged; what could be read was kept.
    Damaged = "damaged",
    /// Saved choices or run-time state could not be read or written.
    Storage = "storage",
    /// The device is active, but not with its best dependent set.
    PoorerSet = "poorer-set",
    /// The device is active without the DMA channels that it asks for.
    NoDma = "no-dma",
    /// The device is active on a value that is unlisted, forced, or not what was chosen for it.
    Irregular = "irregular",
    /// Part of what the machine uses could not be learnt.
    Unknown = "unknown",
}

/// A failure or a warning. JSON calls it a `problem`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    code: Code,
    message: String,
}

impl Error {
    /// Makes an error. Control characters other than line ends are replaced, so it is safe to print.
    pub fn new(code: Code, message: impl AsRef<str>) -> Self {
        let lines: Vec<String> = message.as_ref().lines().map(printable).collect();
        Self { code, message: lines.join("\n") }
    }

    /// What kind of error it is.
    pub fn code(&self) -> Code {
        self.code
    }

    /// What happened and, where that is known, what to do about it.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// A failure that has no code of its own.
    pub(crate) fn failed(cause: impl std::fmt::Display) -> Self {
        Self::new(Code::Failed, cause.to_string())
    }

    /// All that there are of these as one, under the code of the first.
    pub(crate) fn join(errors: impl IntoIterator<Item = Option<Self>>) -> Option<Self> {
        errors.into_iter().flatten().reduce(|all, next| Self::new(all.code, format!("{all}; {next}")))
    }

    /// The same error, with `subject: ` in front of its message.
    pub(crate) fn about(&self, subject: impl std::fmt::Display) -> Self {
        Self::new(self.code, format!("{subject}: {}", self.message))
    }
}
