//! The layer's policy, on simulated cards.

mod next_boot;
mod requests;

use std::path::Path;

use super::{Flags, Layer, Outcome};
use crate::{
    Error,
    config::{Choice, Config},
    host::Root,
    input::Source,
    protocol::isa::{Hints, IsaProtocol},
    resource::{Address, Claim, Holder, Kind, Span, summarize},
    simulator::{MachineFile, host::SimulatedHost, isa::SimulatedBus},
    store::Store,
};

/// A card with one device for each `id: options`, where `|` ends a line and `#` starts a set.
fn card(serial: u32, devices: &[&str]) -> String {
    let device = |device: &&str| {
        let (id, rest) = device.split_once(": ").unwrap();
        let (options, keys) = rest.split_once(" & ").unwrap_or((rest, ""));
        let options = options.replace('#', "\nDependent: 00 - Priority ").replace('|', "\n ");
        format!("[[card.device]]\nids = '{id}'\noptions = '''{options}'''\n{}\n", keys.replace(" & ", "\n"))
    };
    // The lowest bit is the first in the contest, so this numbers the cards 1, 2, 3 by `serial`.
    let serial = (!serial).reverse_bits();
    format!("[[card]]\nid = 'ABC0001'\nserial = {serial}\n{}", devices.iter().map(device).collect::<String>())
}

fn settings(text: &str) -> Config {
    let mut config = Config::built_in().unwrap();
    config.add(&Source::new("pnpd.toml", text)).unwrap();
    config
}

fn at(address: &str) -> Address {
    address.parse().unwrap()
}

struct Bench {
    layer: Layer,
    bus: SimulatedBus,
    host: SimulatedHost,
    started: Vec<Outcome>,
}

impl Bench {
    fn new(machine: &str, config: &str) -> Self {
        Self::with_store(machine, config, Store::default())
    }

    /// A new boot of a machine whose files are under `root`.
    fn boot(machine: &str, config: &str, root: &Path) -> Self {
        let _ = std::fs::remove_dir_all(root.join("run"));
        Self::with_store(machine, config, Store::open(Root::new(root)))
    }

    fn with_store(machine: &str, config: &str, store: Store) -> Self {
        let file =
            MachineFile::parse(&Source::new("machine", machine)).unwrap_or_else(|error| panic!("{error}"));
        let bus = SimulatedBus::new(&file.cards, &file.bus, Path::new("")).unwrap();
        Self::start(bus, SimulatedHost::new(&file.host).unwrap(), settings(config), store)
    }

    fn start(bus: SimulatedBus, host: SimulatedHost, config: Config, store: Store) -> Self {
        let isa = IsaProtocol::new(Box::new(bus.clone()), config.isa.clone(), Hints::default());
        let mut layer = Layer::with(Box::new(host.clone()), config, store);
        layer.register_protocol(Box::new(isa)).unwrap();
        Self { started: layer.start(), layer, bus, host }
    }

    fn restart(self, root: &Path) -> Self {
        Self::start(self.bus, self.host, self.layer.config, Store::open(Root::new(root)))
    }

    fn set(&mut self, device: &str, keys: &str) -> Result<Outcome, Error> {
        self.layer.configure(at(device), choice(keys))
    }

    fn auto(&mut self, devices: &[&str], rearrange: bool) -> Result<Vec<Outcome>, Error> {
        let devices: Vec<_> = devices.iter().map(|device| at(device)).collect();
        self.layer.activate_many(&devices, Flags { rearrange, ..Flags::default() })
    }

    /// What each device has, by the cards' own registers.
    fn values(&mut self) -> Vec<String> {
        self.layer.read_devices("isapnp");
        let value = |device: &super::DeviceReport| {
            if device.active { summarize(&device.resources) } else { "off".into() }
        };
        self.layer.report().devices.iter().map(value).collect()
    }

    fn problem(&self, device: &str) -> String {
        let problem = self.layer.devices[&at(device)].problem();
        problem.map(|problem| format!("{}: {problem}", problem.code().as_str())).unwrap_or_default()
    }

    fn device_writes(&self) -> u64 {
        self.bus.report().device_writes
    }
}

fn driver_on(first: u64, last: u64) -> Claim {
    Claim::new(Kind::Io, Span::between(first, last), Holder::Driver { name: "snd".into() })
}

fn choice(keys: &str) -> Choice {
    toml::from_str(&keys.replace("; ", "\n")).unwrap()
}

#[track_caller]
fn assert_says(text: impl ToString, expected: &str) {
    assert!(text.to_string().contains(expected), "`{expected}` is not in: {}", text.to_string());
}
