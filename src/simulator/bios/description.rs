//! The `[bios]` table of a machine file.

use serde::{Deserialize, Serialize};

use super::{Held, NodeDescription};
use crate::{
    input::{Hex, List, Number},
    resource::EisaId,
};

/// What a simulated PnP BIOS answers, and how it misbehaves.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct BiosDescription {
    /// The OEM id in the header.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub oem_id: Option<EisaId>,
    /// The table of 0Bh.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub apm: Vec<ApmEntry>,
    /// How 0Bh hands it over.
    pub apm_behaviour: ApmBehaviour,
    /// The answer of 40h, which is not supported without one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub isa: Option<IsaDescription>,
    /// What 0Ah reserves for legacy cards. It is not supported without this or `reserved_hex`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reserved: Option<List<Held>>,
    /// The same, as the very bytes of the answer.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reserved_hex: Option<Hex>,
    /// What is wrong with the firmware as a whole.
    #[serde(skip_serializing_if = "List::is_empty")]
    pub flaws: List<Flaw>,
    /// The device nodes, in the order in which 01h lists them.
    #[serde(rename = "node", skip_serializing_if = "Vec::is_empty")]
    pub nodes: Vec<NodeDescription>,
    /// What goes wrong in particular calls. The first that matches applies.
    #[serde(rename = "trap", skip_serializing_if = "Vec::is_empty")]
    pub traps: Vec<Trap>,
}

/// One entry of the APM id table (§4.8.1).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ApmEntry {
    /// The device.
    pub id: EisaId,
    /// What APM calls it.
    pub apm_id: Number<u16>,
}

/// The ways in which real boards answer 0Bh.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum ApmBehaviour {
    /// As specified (Acer, AST).
    #[default]
    Standard,
    /// 82h (Phoenix, Intel).
    NotSupported,
    /// Success and a size of 0, whatever the buffer (AMI).
    Empty,
    /// Asks for six bytes, then reports success and writes nothing (Award).
    WritesNothing,
    /// Writes the table, and leaves the size as the caller set it (ASUS, AT&T).
    KeepsSize,
}

/// What the BIOS says that it did with the ISA PnP cards (§4.7.3).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct IsaDescription {
    /// The read port that it chose.
    pub read_port: Number<u16>,
    /// How many cards it numbered.
    pub cards: Number<u8>,
}

/// A fault of the firmware as a whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Flaw {
    /// The header's bytes do not add up to 0.
    BadChecksum,
    /// The last node leads back to the first.
    CyclicList,
    /// Dependent sets lack their end tag.
    UnclosedSets,
    /// Each node's size, and what 01h copies, runs on into the next node.
    OverlappingNodes,
    /// 02h reports success and changes nothing.
    IgnoresSet,
    /// 02h reports success and takes only the first eight bytes of the resources.
    PartialSet,
}

/// Something that happens in the calls of one function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Trap {
    /// The function's number.
    pub function: Number<u8>,
    /// For 01h and 02h: only the calls about this node.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub handle: Option<Number<u8>>,
    /// What happens.
    pub does: Mishap,
}

/// What a trap does. All but `Return` happen after the function has done its work.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Mishap {
    /// Never returns.
    Loop,
    /// Divides by zero.
    Fault,
    /// Executes `hlt`.
    Halt,
    /// Executes `int 15h`.
    Interrupt,
    /// Turns protected mode on.
    ModeSwitch,
    /// Reads this port.
    ReadPort(Number<u16>),
    /// Writes this port.
    WritePort(Number<u16>),
    /// Does nothing, and returns this code.
    Return(Number<u16>),
}

impl Trap {
    /// A trap in every call of a function.
    pub fn new(function: u8, does: Mishap) -> Self {
        Self { function: Number(function), handle: None, does }
    }
}
