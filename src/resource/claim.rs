//! Who holds a resource.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::{Address, Kind, Span};

/// The reason why something is taken.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Holder {
    /// A part of every PC, or of Plug and Play itself. It cannot be freed.
    System {
        /// Such as "the system timer".
        name: String,
    },
    /// The user reserved it.
    Reservation {
        /// Such as "pnpd.toml line 3".
        name: String,
    },
    /// A kernel driver is using it now.
    Driver {
        /// Such as "eth0".
        name: String,
    },
    /// Hardware that is there whether or not a driver has taken it.
    Hardware {
        /// Such as "PCI device 0000:00:07.2".
        name: String,
    },
    /// An active Plug and Play device.
    Device {
        /// Where it is.
        address: Address,
        /// What it is called.
        name: String,
    },
    /// The bridge to the ISA bus does not pass it on.
    Bridge,
}

impl Holder {
    /// The holder as the end of a sentence about a resource: "is used by eth0".
    pub fn predicate(&self) -> String {
        match self {
            Self::System { .. } => format!("belongs to {self}"),
            Self::Reservation { .. } | Self::Bridge => format!("is {self}"),
            Self::Driver { .. } => format!("is used by {self}"),
            Self::Hardware { .. } | Self::Device { .. } => format!("is held by {self}"),
        }
    }
}

impl fmt::Display for Holder {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::System { name } | Self::Driver { name } | Self::Hardware { name } => f.write_str(name),
            Self::Reservation { name } => write!(f, "reserved in {name}"),
            Self::Device { address, name } if name.is_empty() => write!(f, "{address}"),
            Self::Device { address, name } => write!(f, "{address} ({name})"),
            Self::Bridge => f.write_str("not forwarded by the bridge"),
        }
    }
}

/// Something that is taken, and by whom.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Claim {
    /// What kind of thing.
    pub kind: Kind,
    /// Which of them.
    pub span: Span,
    /// Who has it.
    pub holder: Holder,
    /// The holder decodes ten address bits, so it also answers every 0x400 ports higher up.
    pub decodes_10_bits: bool,
    /// The holder is on the ISA bus, where a device that decodes ten bits sees its accesses too.
    pub on_isa_bus: bool,
}

impl Claim {
    /// A claim on exactly these values, with no aliases.
    pub fn new(kind: Kind, span: Span, holder: Holder) -> Self {
        Self { kind, span, holder, decodes_10_bits: false, on_isa_bus: false }
    }

    /// Whether it stands in the way of a device that wants `span`.
    pub fn blocks(&self, kind: Kind, span: Span, decodes_10_bits: bool) -> bool {
        let folded = self.decodes_10_bits || (decodes_10_bits && self.on_isa_bus);
        self.kind == kind
            && if kind == Kind::Io && folded {
                self.span.overlaps_in_10_bits(span)
            } else {
                self.span.overlaps(span)
            }
    }
}
