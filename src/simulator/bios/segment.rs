//! Lays a description out as the firmware's segment: header, code, parameters, tables.

use super::{
    ApmBehaviour, BiosDescription, Flaw, Mishap, Trap,
    node::{END_TAG, size_word},
};
use crate::{
    Code, Error,
    hardware::sample_firmware::{Action, CODE, PARAMETERS, Parameter},
    input::Number,
};

const SEGMENT: u16 = 0xf000;
const BASE: u32 = 0xf_0000;
const SIZE: usize = 0x1_0000;
const ENTRY: u16 = 0x40;
const TABLES: u16 = PARAMETERS + 0x40;
const NO_HANDLE: u8 = 0xff;
const NOT_SUPPORTED: Mishap = Mishap::Return(Number(0x82));
/// The size, handle, id, type code and attributes of a node.
const NODE_HEADER: usize = 12;

/// The segment as far as it has been written.
struct Segment(Vec<u8>);

impl Segment {
    fn set(&mut self, parameter: Parameter, value: usize) -> Result<(), String> {
        self.0[parameter.offset().into()..][..2].copy_from_slice(&size_word(value)?);
        Ok(())
    }

    /// Points the parameter at what is written next.
    fn start(&mut self, parameter: Parameter) -> Result<&mut Self, String> {
        self.set(parameter, self.0.len())?;
        Ok(self)
    }

    fn push_block(&mut self, bytes: &[u8]) -> Result<(), String> {
        self.0.extend(size_word(bytes.len())?);
        self.0.extend(bytes);
        size_word(self.0.len()).map(drop)
    }
}

impl BiosDescription {
    /// The first MiB of physical memory, as a `dev/mem` file.
    #[cfg(feature = "internals")]
    pub fn image(&self) -> Result<Vec<u8>, Error> {
        Ok([vec![0; BASE as usize], self.segment()?].concat())
    }

    /// The 64 KiB at F0000h.
    pub(crate) fn segment(&self) -> Result<Vec<u8>, Error> {
        self.lay_out().map_err(|why| Error::new(Code::InvalidConfig, format!("[bios]: {why}")))
    }

    fn lay_out(&self) -> Result<Vec<u8>, String> {
        let mut segment = Segment(self.header());
        segment.0.resize(ENTRY.into(), 0);
        segment.0.extend(CODE);
        segment.0.resize(TABLES.into(), 0);
        self.write_traps(&mut segment)?;
        self.write_nodes(&mut segment)?;
        self.write_apm_table(&mut segment)?;
        let isa = self.isa.map(|isa| [[1, isa.cards.0], isa.read_port.0.to_le_bytes(), [0, 0]].concat());
        segment.start(Parameter::IsaConfiguration)?.push_block(&isa.unwrap_or_default())?;
        segment.start(Parameter::StaticResources)?.push_block(&self.static_resources()?)?;
        segment.0.resize(SIZE, 0);
        Ok(segment.0)
    }

    fn has(&self, flaw: Flaw) -> bool {
        self.flaws.contains(&flaw)
    }

    /// The installation structure (§4.4), with no event notification.
    fn header(&self) -> Vec<u8> {
        let mut header = [
            &b"$PnP\x10\x21"[..],
            &[0; 7],
            &ENTRY.to_le_bytes(),
            &SEGMENT.to_le_bytes(),
            &ENTRY.to_le_bytes(),
            &BASE.to_le_bytes(),
            &self.oem_id.map_or([0; 4], |id| id.to_bytes()),
            &SEGMENT.to_le_bytes(),
            &BASE.to_le_bytes(),
        ]
        .concat();
        header[8] =
            header.iter().fold(self.has(Flaw::BadChecksum).into(), |sum: u8, byte| sum.wrapping_sub(*byte));
        header
    }

    fn write_traps(&self, segment: &mut Segment) -> Result<(), String> {
        let absent = [
            (0x0a, self.reserved.is_none() && self.reserved_hex.is_none()),
            (0x0b, self.apm_behaviour == ApmBehaviour::NotSupported),
            (0x40, self.isa.is_none()),
        ];
        let refusals = absent.iter().filter(|(_, absent)| *absent).map(|(n, _)| Trap::new(*n, NOT_SUPPORTED));
        segment.start(Parameter::Traps)?;
        for Trap { function: Number(function), handle, does } in self.traps.iter().copied().chain(refusals) {
            if handle.is_some() && !matches!(function, 0x01 | 0x02) {
                return Err(format!("a trap in function {function:02X}h cannot have a `handle`"));
            }
            let (action, word) = match does {
                Mishap::Loop => (Action::Loop, 0),
                Mishap::Fault => (Action::Fault, 0),
                Mishap::Halt => (Action::Halt, 0),
                Mishap::Interrupt => (Action::Interrupt, 0),
                Mishap::ModeSwitch => (Action::ModeSwitch, 0),
                Mishap::ReadPort(Number(port)) => (Action::ReadPort, port),
                Mishap::WritePort(Number(port)) => (Action::WritePort, port),
                Mishap::Return(Number(code)) => (Action::Return, code),
            };
            segment.0.extend([function, handle.map_or(NO_HANDLE, |handle| handle.0), action as u8]);
            segment.0.extend(word.to_le_bytes());
        }
        segment.0.extend([0, 0, Action::End as u8, 0, 0]);
        Ok(())
    }

    /// Each node's handle and bytes.
    fn encode_nodes(&self) -> Result<Vec<(u8, Vec<u8>)>, String> {
        let mut nodes: Vec<(u8, Vec<u8>)> = Vec::new();
        for (number, node) in (1usize..).zip(&self.nodes) {
            let place = |why: &str| format!("node {number}: {why}");
            let (handle, bytes) = node.encode(!self.has(Flaw::UnclosedSets)).map_err(|why| place(&why))?;
            match handle {
                NO_HANDLE => return Err(place("handle 0xff marks the end of the list")),
                0 if number > 1 => return Err(place("only the first node can have handle 0")),
                _ if nodes.iter().any(|(other, _)| *other == handle) => {
                    return Err(place(&format!("handle {handle:#04x} is used twice")));
                }
                _ => nodes.push((handle, bytes)),
            }
        }
        if self.has(Flaw::OverlappingNodes) {
            for next in 1..nodes.len() {
                let overlap = nodes[next].1.clone();
                let bytes = &mut nodes[next - 1].1;
                bytes.extend(overlap);
                let size = size_word(bytes.len())?;
                bytes[..2].copy_from_slice(&size);
            }
        }
        Ok(nodes)
    }

    fn write_nodes(&self, segment: &mut Segment) -> Result<(), String> {
        let nodes = self.encode_nodes()?;
        segment.set(Parameter::NodeCount, nodes.len())?;
        segment.set(Parameter::LargestNode, nodes.iter().map(|(_, bytes)| bytes.len()).max().unwrap_or(0))?;
        let set_limit = match (self.has(Flaw::IgnoresSet), self.has(Flaw::PartialSet)) {
            (true, _) => 0,
            (_, true) => NODE_HEADER + 8,
            _ => SIZE - 1,
        };
        segment.set(Parameter::SetLimit, set_limit)?;
        segment.start(Parameter::Nodes)?;
        let after_last = nodes.first().filter(|_| self.has(Flaw::CyclicList));
        for (index, (handle, bytes)) in nodes.iter().enumerate() {
            let next = nodes.get(index + 1).or(after_last).map_or(NO_HANDLE, |(next, _)| *next);
            segment.0.extend([*handle, next]);
            segment.push_block(bytes)?;
        }
        segment.0.push(NO_HANDLE);
        Ok(())
    }

    fn write_apm_table(&self, segment: &mut Segment) -> Result<(), String> {
        let entries =
            self.apm.iter().map(|entry| [&entry.id.to_bytes()[..], &entry.apm_id.0.to_le_bytes()].concat());
        let table = match self.apm_behaviour {
            ApmBehaviour::Standard | ApmBehaviour::KeepsSize => entries.flatten().collect(),
            _ if !self.apm.is_empty() => {
                return Err("this `apm_behaviour` never gives the `apm` table".into());
            }
            ApmBehaviour::WritesNothing => vec![0; 6],
            ApmBehaviour::NotSupported | ApmBehaviour::Empty => Vec::new(),
        };
        let writes_size = matches!(self.apm_behaviour, ApmBehaviour::Standard | ApmBehaviour::Empty);
        segment.set(Parameter::ApmWritesSize, writes_size.into())?;
        segment.set(Parameter::ApmWritesTable, (self.apm_behaviour != ApmBehaviour::WritesNothing).into())?;
        segment.start(Parameter::ApmTable)?.push_block(&table)
    }

    fn static_resources(&self) -> Result<Vec<u8>, String> {
        match (&self.reserved, &self.reserved_hex) {
            (Some(_), Some(_)) => Err("give `reserved` or `reserved_hex`, not both".into()),
            (None, Some(hex)) => Ok(hex.0.clone()),
            (reserved, None) => {
                let mut block = Vec::new();
                reserved.iter().flat_map(|list| list.iter()).try_for_each(|held| held.encode(&mut block))?;
                block.extend(END_TAG);
                Ok(block)
            }
        }
    }
}
