//! What the tests share: descriptions, a bus that records, and short ways to drive the protocol.

use std::{cell::RefCell, fs, rc::Rc, time::Duration};

use pnpd::{
    Code, Error,
    internals::{
        config::BiosSettings,
        hardware::Ports,
        host::Root,
        protocol::{
            Device, Protocol, Setting,
            bios::{BiosProtocol, BiosReport, Discovery, Node, Source, Support, discover},
        },
        resource::{Kind, Resource, Span},
        simulator::bios::BiosDescription,
    },
};
use serde::Deserialize;
use tempfile::TempDir;

/// The floppy controller of Linux's Plug and Play documentation, and a small APM table.
pub const EXAMPLE: &str = r#"
[bios]
apm = [{ id = "PNP0700", apm_id = 0x0200 }, { id = "PNP0501", apm_id = 0x0400 }]

[[bios.node]]
handle = 0x0f
ids = "PNP0700"
options = """
Dependent: 01 - Priority acceptable
    port 0x3f0-0x3f0, align 0x7, size 0x6, 16-bit address decoding
    port 0x3f7-0x3f7, align 0x0, size 0x1, 16-bit address decoding
    irq 6
    dma 2 8-bit compatible
Dependent: 02 - Priority acceptable
    port 0x370-0x370, align 0x7, size 0x6, 16-bit address decoding
    port 0x377-0x377, align 0x0, size 0x1, 16-bit address decoding
    irq 6
    dma 2 8-bit compatible
"""
"#;

/// A fixed timer at 00:02 and two serial ports, of which the second is off.
pub const NODES: &str = r#"
[[bios.node]]
handle = 2
ids = "PNP0100"
resources = ["io 0x40-0x43", "irq 0"]

[[bios.node]]
handle = 5
ids = ["PNP0501", "PNP0500"]
name = "COM A"
resources = ["io 0x3f8-0x3ff", "irq 4"]
options = """
Dependent: 01 - Priority preferred
    port 0x3f8, size 8
    irq 4
Dependent: 02 - Priority acceptable
    port 0x2e8, size 8
    irq 3
"""

[[bios.node]]
handle = 9
ids = "PNP0501"
options = "port 0x2f8, size 8\nirq 3"
"#;

pub const DEFAULTS: BiosSettings = BiosSettings { calls: true, ports: false };
pub const REAL_PORTS: BiosSettings = BiosSettings { calls: true, ports: true };

#[derive(Deserialize)]
struct MachineFile {
    bios: BiosDescription,
}

pub fn try_describe(file: &str) -> Result<BiosDescription, toml::de::Error> {
    toml::from_str(file).map(|file: MachineFile| file.bios)
}

/// The `[bios]` table with these keys and the usual nodes.
pub fn describe(keys: &str) -> BiosDescription {
    try_describe(&format!("[bios]\n{keys}\n{NODES}")).unwrap()
}

/// Ports that read as 5Ah, and write down all that happens to them.
#[derive(Clone, Default)]
pub struct Recorder {
    log: Rc<RefCell<Vec<String>>>,
    refuses: bool,
}

impl Recorder {
    pub fn refusing() -> Self {
        Self { refuses: true, ..Self::default() }
    }

    pub fn take(&self) -> Vec<String> {
        self.log.take()
    }
}

impl Ports for Recorder {
    fn grant(&mut self, port: u16) -> Result<(), Error> {
        if self.refuses {
            return Err(Error::new(Code::NoPortAccess, "no access to I/O ports"));
        }
        self.log.borrow_mut().push(format!("grant {port:x}"));
        Ok(())
    }

    fn revoke(&mut self, port: u16) {
        self.log.borrow_mut().push(format!("revoke {port:x}"));
    }

    fn read(&mut self, port: u16) -> u8 {
        self.log.borrow_mut().push(format!("read {port:x}"));
        0x5a
    }

    fn write(&mut self, port: u16, value: u8) {
        self.log.borrow_mut().push(format!("write {port:x} {value:x}"));
    }

    fn wait(&mut self, _: Duration) {}
}

pub fn simulate(description: &BiosDescription) -> Discovery {
    discover(description.source().unwrap(), Box::new(Recorder::default()), DEFAULTS)
}

/// A directory that stands for `/`.
pub struct Files(TempDir);

impl Files {
    pub fn empty() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn with_memory(memory: &[u8]) -> Self {
        Self::empty().with("dev/mem", memory)
    }

    pub fn with(self, path: &str, content: impl AsRef<[u8]>) -> Self {
        let path = self.0.path().join(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
        self
    }

    pub fn root(&self) -> Root {
        Root::new(self.0.path())
    }

    pub fn discover(&self, ports: &Recorder, settings: BiosSettings) -> Discovery {
        discover(Source::Machine(self.root()), Box::new(ports.clone()), settings)
    }
}

/// A protocol that has been scanned.
pub struct Scanned {
    pub protocol: BiosProtocol,
    pub devices: Vec<Device>,
    pub problems: Vec<Error>,
}

impl Scanned {
    pub fn new(discovery: Discovery) -> Self {
        let mut protocol = discovery.protocol.unwrap();
        let inventory = protocol.scan(&[]).unwrap();
        Self { protocol, devices: inventory.devices, problems: inventory.problems }
    }

    pub fn with(keys: &str) -> Self {
        Self::new(simulate(&describe(keys)))
    }

    pub fn handles(&self) -> Vec<u8> {
        self.devices.iter().map(|device| device.address.number()).collect()
    }

    pub fn device(&self, handle: u8) -> Device {
        self.devices.iter().find(|device| device.address.number() == handle).unwrap().clone()
    }

    /// Its resources on one line, and `?` after them if they are unverified.
    pub fn holds(&mut self, handle: u8) -> String {
        let state = self.protocol.get(&self.device(handle)).unwrap();
        let lines: Vec<_> = state.resources.iter().map(Resource::to_string).collect();
        let text = if state.active { lines.join(", ") } else { "DISABLED".into() };
        if state.unverified { text + "?" } else { text }
    }

    /// Sets the lowest values of the configuration with this index.
    pub fn set(&mut self, handle: u8, configuration: usize) -> Result<(), Error> {
        let device = self.device(handle);
        self.protocol.set(&device, &lowest_values(&device, configuration))
    }

    pub fn disable(&mut self, handle: u8) -> Result<(), Error> {
        self.protocol.disable(&self.device(handle))
    }
}

pub fn lowest_values(device: &Device, configuration: usize) -> Setting {
    let configuration = device.options.configurations().remove(configuration);
    let resources = configuration.indexed().filter_map(|(index, descriptor)| {
        let step = if descriptor.kind() == Kind::Mem { 0x100 } else { 1 };
        let first = (0..=0xffff).map(|n| n * step).find(|value| descriptor.offers(*value))?;
        Some(Resource::new(descriptor.kind(), index, Span::with_length(first, descriptor.length())?))
    });
    // A setting cannot be built from outside the crate, so this is that of an empty node, filled in.
    let mut setting = Node::parse(&[12; 12]).unwrap().setting();
    setting.resources = resources.collect();
    setting.configuration = configuration;
    setting
}

pub fn status(report: &BiosReport, number: u8) -> Option<Support> {
    report.functions.iter().find(|function| function.number == number).map(|function| function.status)
}

#[track_caller]
pub fn assert_says(error: &Error, code: Code, words: &str) {
    assert!(
        error.code() == code && error.message().contains(words),
        "expected {code:?}, `{words}`: {error:?}"
    );
}
