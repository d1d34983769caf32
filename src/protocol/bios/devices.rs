//! The firmware's device nodes as a [`Protocol`].

use std::{cell::RefCell, rc::Rc};

use super::{
    Answer, Answers, BiosReport, Node,
    firmware::Firmware,
    function::Function,
    legacy,
    node_list::{self, Reading},
};
use crate::{
    Code, Error,
    input::Hex,
    order::Order,
    protocol::{Device, Inventory, Protocol, Setting, State},
    resource::{Claim, summarize},
};

/// The protocol `pnpbios`. Its clones are handles to the same firmware.
#[derive(Clone)]
pub struct BiosProtocol(Rc<RefCell<Bios>>);

struct Bios {
    firmware: Firmware,
    report: BiosReport,
    /// Those of discovery, which has no nodes.
    answers: Answers,
    readings: Vec<Reading>,
    nodes_hidden: bool,
}

impl BiosProtocol {
    pub(super) fn new(firmware: Firmware, report: BiosReport, answers: Answers) -> Self {
        Self(Rc::new(RefCell::new(Bios {
            firmware,
            report,
            answers,
            readings: Vec::new(),
            nodes_hidden: false,
        })))
    }

    /// Neither asks for nodes nor lists any, because the kernel lists the same devices.
    pub fn hide_nodes(&mut self) {
        let mut bios = self.0.borrow_mut();
        bios.nodes_hidden = true;
        bios.readings.clear();
    }

    /// The report of discovery, with the functions that scanning and setting have tried since.
    pub fn report(&self) -> BiosReport {
        self.0.borrow().report.clone()
    }

    /// The raw answers, with each node as it was last read.
    pub fn answers(&self) -> Answers {
        let bios = self.0.borrow();
        let answer = |reading: &Reading| Answer {
            bytes: Hex(reading.node.bytes().to_vec()),
            unverified: reading.unverified,
        };
        Answers { nodes: bios.readings.iter().map(answer).collect(), ..bios.answers.clone() }
    }
}

impl Bios {
    /// Reads the nodes, and returns what went wrong.
    fn read_nodes(&mut self) -> Vec<Error> {
        self.readings.clear();
        let count = node_list::count(&mut self.firmware);
        let has_none = count == Ok((0, false));
        let counted = count.map(|(_, unverified)| unverified);
        let mut problems = Vec::from_iter(self.report.record(Function::CountNodes, counted));
        if !has_none {
            let walked = node_list::walk(&mut self.firmware, &mut self.readings);
            let outcome = walked.map(|()| self.readings.iter().any(|reading| reading.unverified));
            problems.extend(self.report.record(Function::GetNode, outcome));
        }
        problems.extend(self.readings.iter().filter_map(|Reading { node, .. }| {
            node.damage
                .as_ref()
                .map(|damage| Error::new(Code::Damaged, damage.to_string()).about(node.address()))
        }));
        problems.extend(self.firmware.policy.take_refusal());
        problems
    }

    /// Where the device is among the readings, once its reading is up to date.
    ///
    /// Unless firmware reads real ports, its answers can change only through a set, so most calls are spared.
    fn refresh(&mut self, device: &Device) -> Result<usize, Error> {
        let index = self.readings.iter().position(|reading| reading.node.address() == device.address);
        let index = index.ok_or_else(|| {
            Error::new(Code::NoSuchDevice, format!("the PnP BIOS has no node {}", device.address))
        })?;
        if self.readings[index].stale
            && let Err(error) = self.reread(index)
        {
            tracing::warn!("{}: {error}; its last answer is kept, as unverified", device.address);
        }
        Ok(index)
    }

    /// After a failure the last reading stays, so that what the node held still counts as taken.
    fn reread(&mut self, index: usize) -> Result<State, Error> {
        let reading = &mut self.readings[index];
        (reading.unverified, reading.stale) = (true, false);
        *reading = node_list::reread(&mut self.firmware, &reading.node)?;
        Ok(reading.state())
    }

    /// Hands the firmware the node that `edit` makes, and puts the old one back unless `wanted` is read back.
    fn change(
        &mut self,
        device: &Device,
        wanted: &State,
        edit: &dyn Fn(&Node) -> Result<Vec<u8>, &'static str>,
    ) -> Result<(), Error> {
        let index = self.refresh(device)?;
        let before = self.readings[index].clone();
        if before.unverified {
            let advice = match self.firmware.policy.reaches_hardware() {
                true => "",
                false => "; `ports = true` under [bios] lets the firmware read the hardware",
            };
            let message =
                format!("the PnP BIOS's answer about it is unverified, so it is left alone{advice}");
            return Err(Error::new(Code::NotSupported, message));
        }
        if before.state() == *wanted {
            return Ok(());
        }
        let node = edit(&before.node).map_err(|why| Error::new(Code::NotSupported, why))?;
        let stored = node_list::store(&mut self.firmware, before.node.handle, &node);
        self.report.record(Function::SetNode, stored.clone().map(|()| false));
        // Firmware may move one device to make room for another.
        self.readings.iter_mut().for_each(|reading| reading.stale |= reading.can_change());
        let outcome =
            stored.map_err(|error| error.about(Function::SetNode)).and_then(|()| self.verify(index, wanted));
        outcome.map_err(|error| self.restore(index, &before, &error))
    }

    /// Firmware reports success for nonsense (§4.5.3), so only reading back tells.
    fn verify(&mut self, index: usize, wanted: &State) -> Result<(), Error> {
        let found = self.reread(index)?;
        if found == *wanted {
            return Ok(());
        }
        let message =
            format!("the PnP BIOS was asked for {}, and reads back {}", words(wanted), words(&found));
        Err(Error::new(Code::Firmware, message))
    }

    /// Puts a node back as it was, and adds to `error` how that went.
    fn restore(&mut self, index: usize, before: &Reading, error: &Error) -> Error {
        // Whatever this call says, only reading back tells.
        let _ = node_list::store(&mut self.firmware, before.node.handle, before.node.bytes());
        let ending = match self.verify(index, &before.state()) {
            Ok(()) => "the device is as it was".into(),
            Err(second) => format!("restoring the device failed too: {second}"),
        };
        Error::new(error.code(), format!("{error}; {ending}"))
    }
}

fn words(state: &State) -> String {
    let held = if state.active { summarize(&state.resources) } else { "no resources".into() };
    if state.unverified { format!("{held} (unverified)") } else { held }
}

impl Protocol for BiosProtocol {
    fn name(&self) -> &str {
        "pnpbios"
    }

    fn scan(&mut self, _taken: &[Claim]) -> Result<Inventory, Error> {
        let mut bios = self.0.borrow_mut();
        let problems = if bios.nodes_hidden { Vec::new() } else { bios.read_nodes() };
        let mut devices: Vec<_> = bios.readings.iter().map(|reading| reading.node.device()).collect();
        devices.order_by(|device| device.address);
        Ok(Inventory { cards: Vec::new(), devices, problems })
    }

    fn get(&mut self, device: &Device) -> Result<State, Error> {
        let mut bios = self.0.borrow_mut();
        let index = bios.refresh(device)?;
        Ok(bios.readings[index].state())
    }

    fn can_set(&self) -> bool {
        true
    }

    fn set(&mut self, device: &Device, setting: &Setting) -> Result<(), Error> {
        if !setting.registers.is_empty() {
            return Err(Error::new(Code::NotSupported, "a device of the PnP BIOS has no `registers`"));
        }
        self.0.borrow_mut().change(device, &State::active(setting.resources.clone()), &|node| {
            if !node.can_configure() {
                return Err("the PnP BIOS does not let it be configured while the machine runs");
            }
            node.configured(setting).ok_or("its PnP BIOS node has no descriptors that can hold these values")
        })
    }

    fn disable(&mut self, device: &Device) -> Result<(), Error> {
        self.0.borrow_mut().change(device, &State::default(), &|node| {
            let refusal = "the PnP BIOS does not let it be disabled while the machine runs";
            node.can_disable().then(|| node.disabled()).ok_or(refusal)
        })
    }

    fn claims(&self) -> Vec<Claim> {
        let bios = self.0.borrow();
        let verified = bios.answers.static_resources.as_ref().filter(|answer| !answer.unverified);
        verified.map(|answer| legacy::reservations(&answer.bytes.0)).unwrap_or_default()
    }

    fn is_passive(&self) -> bool {
        !self.0.borrow().firmware.policy.reaches_hardware()
    }
}
