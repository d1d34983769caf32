//! Cards to test with, and a machine that checks after every operation that no harm was done.

mod damage;
mod finding;
mod programming;
mod recovery;

use std::path::Path;

use super::*;
use crate::{
    Code, Error,
    config::IsaSettings,
    input::Source,
    protocol::{Device, Inventory, Protocol, Setting},
    resource::{Claim, Holder, Kind, Resource, Span, summarize},
    simulator::isa::{BusDescription, CardDescription, CardState, Faults, Report, SimulatedBus},
};

const SOUND: &str = r#"
id = "SND0016"
serial = 1234
name = "Sixteen-bit sound"
[[device]]
ids = ["SND0001", "PNPb003"]
name = "Audio"
range_check = true
options = """
Dependent: 01 - Priority preferred
    irq 5,7,9
    dma 1,3
    dma 5,7 16-bit
    port 0x220-0x280, align 0x1f, size 0x10
    port 0x300-0x330, align 0x2f, size 0x2
Dependent: 02 - Priority acceptable
    irq 5,7,10
    dma 0,1,3
    port 0x100-0x3f0, align 0xf, size 0x8
"""
[[device]]
ids = "PNPb02f"
name = "Game"
options = "port 0x200-0x270, align 0x7, size 0x8"
"#;

const NETWORK: &str = r#"
id = "NET2000"
serial = 77
name = "Ethernet"
[[device]]
range_check = true
options = """
port 0x220-0x380, align 0x1f, size 0x20, 10-bit address decoding
irq 3,5,10,11 Low-Level
"""
"#;

fn card(text: &str) -> CardDescription {
    Source::new("card.toml", text).toml().unwrap()
}

/// The card in `text`, with further top-level keys and further keys for its last device.
fn variant(text: &str, card_keys: &str, device_keys: &str) -> CardDescription {
    card(&format!("{card_keys}\n{text}\n{device_keys}"))
}

fn bus(cards: &[CardDescription], bus: &str) -> SimulatedBus {
    let description: BusDescription = Source::new("bus.toml", bus).toml().unwrap();
    SimulatedBus::new(cards, &description, Path::new("")).unwrap()
}

/// Values in the order of one configuration's descriptors.
fn setting(device: &Device, set: usize, values: &[u64]) -> Setting {
    let configuration = device.options.configurations().swap_remove(set);
    let resources = configuration.indexed().zip(values).map(|((index, descriptor), &value)| {
        Resource::new(descriptor.kind(), index, Span::with_length(value, descriptor.length()).unwrap())
    });
    let resources = resources.collect();
    Setting { configuration, resources, registers: Vec::new() }
}

fn driver_claim(name: &str, ports: &str) -> Claim {
    let holder = Holder::Driver { name: name.into() };
    Claim::new(Kind::Io, ports.parse().unwrap(), holder)
}

struct Machine {
    bus: SimulatedBus,
    protocol: IsaProtocol,
}

impl Machine {
    fn new(cards: &[CardDescription]) -> Self {
        Self::on(&bus(cards, ""), IsaSettings::default(), Hints::default())
    }

    fn on(bus: &SimulatedBus, settings: IsaSettings, hints: Hints) -> Self {
        Self { bus: bus.clone(), protocol: IsaProtocol::new(Box::new(bus.clone()), settings, hints) }
    }

    /// A second run within the same boot.
    fn restarted(&self, settings: IsaSettings) -> Self {
        Self::on(&self.bus, settings, Hints { earlier: self.protocol.numbering(), firmware: None })
    }

    /// The report, which must show a bus at rest and no rule broken.
    fn report(&self) -> Report {
        let report = self.bus.report();
        assert_eq!((report.faults, report.hung_at, report.resets), (Faults::default(), None, 0));
        assert!(report.granted.is_empty(), "rights were kept for {:x?}", report.granted);
        assert!(report.cards.iter().all(|card| card.state == CardState::WaitForKey));
        report
    }

    fn checked<T>(&mut self, operation: impl FnOnce(&mut IsaProtocol) -> T) -> T {
        let result = operation(&mut self.protocol);
        self.report();
        result
    }

    fn scan_around(&mut self, taken: &[Claim]) -> Inventory {
        let before = self.bus.report().device_writes;
        let inventory = self.checked(|protocol| protocol.scan(taken)).unwrap();
        assert_eq!(self.report().device_writes, before, "the scan wrote to a device");
        inventory
    }

    fn scan(&mut self) -> Inventory {
        self.scan_around(&[])
    }

    fn set(&mut self, device: &Device, set: usize, values: &[u64]) -> Result<(), Error> {
        self.checked(|protocol| protocol.set(device, &setting(device, set, values)))
    }

    /// `io 0x220 irq 5`, or `off`.
    fn state(&mut self, device: &Device) -> String {
        let state = self.checked(|protocol| protocol.get(device)).unwrap();
        if state.active { summarize(&state.resources) } else { format!("off{}", summarize(&state.resources)) }
    }

    fn attempts(&self) -> Vec<String> {
        self.protocol.attempts().iter().map(ToString::to_string).collect()
    }
}

/// `01:01 SND0016` for each card.
fn roster(inventory: &Inventory) -> Vec<String> {
    inventory.cards.iter().map(|card| format!("{} {}", card.address, card.id)).collect()
}

fn with_port(port: u16) -> IsaSettings {
    IsaSettings { read_port: Some(port), ..IsaSettings::default() }
}

fn with_firmware(bus: &SimulatedBus) -> Machine {
    Machine::on(bus, IsaSettings::default(), Hints { firmware: bus.firmware_hint(), earlier: None })
}

/// Checks that there is one problem, of this kind, and that it says `text`.
#[track_caller]
fn assert_problem(problems: &[Error], code: Code, text: &str) {
    assert!(
        matches!(problems, [problem] if problem.code() == code && problem.message().contains(text)),
        "expected `{text}` in {problems:?}"
    );
}
