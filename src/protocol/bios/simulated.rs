//! Between this protocol and the simulator, which knows nothing of protocols: a description as a source of
//! firmware, and a firmware's answers as a description.

use super::{Answers, BiosReport, IsaConfiguration, Source, Support};
use crate::{
    Error,
    input::Number,
    simulator::bios::{ApmEntry, BiosDescription, IsaDescription, Mishap, NodeDescription, Trap},
};

use super::function::Function;

/// What makes a simulated answer unverified: a look at the CMOS, as on most real boards.
const UNVERIFIED: Mishap = Mishap::ReadPort(Number(0x71));
const NOT_SUPPORTED: Mishap = Mishap::Return(Number(0x82));
const HARDWARE_ERROR: Mishap = Mishap::Return(Number(0x8f));

impl BiosDescription {
    /// The firmware that it describes, for [`discover`](super::discover).
    pub fn source(&self) -> Result<Source, Error> {
        self.segment().map(Source::Simulated)
    }

    /// A description that gives the same devices, tables and unverified answers as a real firmware did.
    pub fn captured(report: &BiosReport, answers: Option<&Answers>) -> Self {
        let Answers { nodes, isa_configuration, static_resources } = answers.cloned().unwrap_or_default();
        let isa =
            isa_configuration.and_then(|answer| IsaConfiguration::from_bytes(&answer.bytes.0)).or(report.isa);
        let apm = report.apm_ids.iter().flatten();
        let mut description = Self {
            oem_id: report.header.oem_id,
            apm: apm.map(|entry| ApmEntry { id: entry.id, apm_id: Number(entry.apm_id) }).collect(),
            isa: isa.map(|isa| IsaDescription { read_port: Number(isa.read_port), cards: Number(isa.cards) }),
            reserved_hex: static_resources.map(|answer| answer.bytes),
            ..Self::default()
        };
        for answer in nodes {
            if answer.unverified {
                let handle = answer.bytes.0.get(2).copied().map(Number);
                description.traps.push(Trap { handle, ..Trap::new(Function::GetNode.number(), UNVERIFIED) });
            }
            description.nodes.push(NodeDescription::raw(answer.bytes));
        }
        for function in &report.functions {
            let does = match function.status {
                Support::Supported => continue,
                // What was read before a failure is served as it is.
                _ if function.number == Function::GetNode.number() && !description.nodes.is_empty() => {
                    continue;
                }
                Support::Failed if description.has_bytes_for(function.number) => continue,
                Support::Unverified => UNVERIFIED,
                Support::NotSupported => NOT_SUPPORTED,
                Support::Failed => HARDWARE_ERROR,
            };
            description.traps.push(Trap::new(function.number, does));
        }
        if report.not_called.is_some() {
            description.traps.push(Trap::new(Function::GetApmIdTable.number(), NOT_SUPPORTED));
        }
        description
    }

    fn has_bytes_for(&self, number: u8) -> bool {
        (number == Function::GetStaticResources.number() && self.reserved_hex.is_some())
            || (number == Function::GetIsaConfiguration.number() && self.isa.is_some())
    }
}
