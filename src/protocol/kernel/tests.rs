//! Changing devices, against the simulated kernel.

use std::{
    fs, io,
    sync::{Arc, Mutex},
};

use super::*;
use crate::{
    host::{Attribute, RealSysfs, Root, Slot},
    simulator::host::SimulatedHost,
};

/// The second set needs less than the first, and the third skips a register.
const SOUND: &str = include_str!("../../../tests/host/sound.options");

/// A simulated kernel that notes what is written to it.
#[derive(Clone)]
struct Watched {
    host: SimulatedHost,
    written: Arc<Mutex<Vec<String>>>,
    read_only: bool,
}

impl Sysfs for Watched {
    fn devices(&self) -> Vec<Address> {
        self.host.devices()
    }
    fn read(&self, device: Address, attribute: Attribute) -> io::Result<String> {
        self.host.read(device, attribute)
    }
    fn write(&mut self, device: Address, command: &str) -> io::Result<()> {
        if self.read_only {
            return Err(io::ErrorKind::PermissionDenied.into());
        }
        self.written.lock().unwrap().push(command.into());
        self.host.write(device, command)
    }
    fn driver(&self, device: Address) -> Option<String> {
        self.host.driver(device)
    }
    fn skipped_card_reset(&self) -> bool {
        self.host.skipped_card_reset()
    }
}

impl Watched {
    /// A kernel with one sound device, at `address` and with the further keys `more`.
    fn new(command_line: &str, address: &str, more: &str) -> Self {
        let description = toml::from_str(&format!(
            "command_line = '{command_line}'\ncard = [{{ address = '01:01', id = 'ABC1000' }}]
             [[device]]\naddress = '{address}'\nids = 'ABC0001'\noptions = '''\n{SOUND}'''\n{more}"
        ));
        let host = SimulatedHost::new(&description.unwrap()).unwrap();
        Self { host, written: Arc::default(), read_only: false }
    }

    fn scanned(&self) -> Scanned {
        Scanned::new(self.clone())
    }

    fn written(&self) -> Vec<String> {
        std::mem::take(&mut self.written.lock().unwrap())
    }

    fn file(&self) -> String {
        self.read(self.devices()[0], Attribute::Resources).unwrap()
    }
}

/// The protocol, and its first device.
struct Scanned(KernelProtocol, Device);

impl Scanned {
    fn new(sysfs: impl Sysfs + 'static) -> Self {
        let mut protocol = KernelProtocol::new(Box::new(sysfs));
        let device = protocol.scan(&[]).unwrap().devices.remove(0);
        Self(protocol, device)
    }

    fn set(&mut self, set: usize, values: &[(u32, &str)]) -> Result<(), Error> {
        let resource = |&(index, text): &(u32, &str)| {
            let slot = Slot::try_from(text.to_owned()).unwrap();
            Resource::new(slot.kind, index, slot.span.unwrap())
        };
        let configuration = self.1.options.configurations().remove(set);
        let resources = values.iter().map(resource).collect();
        self.0.set(&self.1, &Setting { configuration, resources, registers: Vec::new() })
    }

    fn resources(&mut self) -> Vec<String> {
        self.0.get(&self.1).unwrap().resources.iter().map(Resource::to_string).collect()
    }
}

const SECOND_SET: &[(u32, &str)] = &[(0, "io 0x280-0x293"), (0, "irq 9"), (0, "dma 3")];
const RUNNING: &str = "active = true\nresources = ['io 0x260-0x273', 'irq 7', 'dma 1']";

#[test]
fn a_smaller_set_is_not_filled_up_from_the_first() {
    let kernel = Watched::new("", "01:01.00", "");
    let mut scanned = kernel.scanned();
    scanned.set(1, SECOND_SET).unwrap();
    assert_eq!(scanned.resources(), ["io 0x280-0x293", "irq 9", "dma 3"]);
    assert_eq!(kernel.file(), "state = active\nio 0x280-0x293\nio 0x0-0x0\nirq 9\ndma 3\ndma 4\n");
    kernel.written();
    scanned.set(1, SECOND_SET).unwrap();
    assert_eq!(scanned.set(2, &[(1, "io 0x300-0x301")]).unwrap_err().code(), Code::InUse);
    assert_eq!(kernel.written(), [""; 0]);
}

#[test]
fn a_gap_keeps_the_index_on_a_card_and_is_refused_for_firmware() {
    let mut scanned = Watched::new("", "01:01.00", "").scanned();
    scanned.set(2, &[(1, "io 0x300-0x301")]).unwrap();
    let state = scanned.0.get(&scanned.1).unwrap();
    assert_eq!(state.resources.iter().map(|r| (r.index, r.first)).collect::<Vec<_>>(), [(1, 0x300)]);

    let firmware = Watched::new("", "00:05", "");
    assert_eq!(firmware.scanned().set(2, &[(1, "io 0x300-0x301")]).unwrap_err().code(), Code::NotSupported);
    assert_eq!(firmware.written(), [""; 0]);
}

#[test]
fn firmware_is_never_activated_with_more_than_was_planned() {
    let kernel = Watched::new("", "00:05", "");
    let mut scanned = kernel.scanned();
    assert!(scanned.set(1, SECOND_SET).unwrap_err().message().contains("io 0x280,0x330 irq 9 dma 3,5"));
    assert!(!kernel.written().contains(&"activate".into()));
    assert_eq!(kernel.file(), "state = disabled\n");
    let first = [(0, "io 0x240-0x24f"), (1, "io 0x330-0x331"), (0, "irq 7"), (0, "dma 1"), (1, "dma 5")];
    scanned.set(0, &first).unwrap();
    assert_eq!(scanned.resources(), first.map(|(_, text)| text));
}

#[test]
fn hardware_that_ignores_its_values_is_found_out_and_restored() {
    let waiting = "deaf = true\nresources = ['io 0x220-0x22f', 'io 0x330-0x331', 'irq 5', 'dma 1', 'dma 5']";
    for address in ["01:01.00", "00:05"] {
        let kernel = Watched::new("", address, waiting);
        let before = kernel.file();
        let values = [(0, "io 0x240-0x24f"), (1, "io 0x330-0x331"), (0, "irq 7"), (0, "dma 1"), (1, "dma 5")];
        assert_eq!(kernel.scanned().set(0, &values).unwrap_err().code(), Code::Hardware);
        assert_eq!(kernel.file(), before);
    }
}

#[test]
fn a_device_with_a_driver_is_in_use() {
    let kernel = Watched::new("", "01:01.00", &format!("{RUNNING}\ndriver = 'sb16'"));
    let Scanned(mut protocol, device) = kernel.scanned();
    let error = protocol.disable(&device).unwrap_err();
    assert_eq!(error.code(), Code::InUse);
    assert!(error.message().contains("sb16"));
    kernel.host.bind(device.address, None).unwrap();
    protocol.disable(&device).unwrap();
    assert!(!protocol.get(&device).unwrap().active);
    kernel.written();
    protocol.disable(&device).unwrap();
    assert_eq!(kernel.written(), [""; 0]);
}

#[test]
fn cards_that_the_kernel_did_not_reset_are_found_running() {
    let unnoticed = format!("{RUNNING}\nunnoticed = true");
    let kernel = Watched::new("isapnp=0,0", "01:01.00", &unnoticed);
    let mut scanned = kernel.scanned();
    assert_eq!(kernel.written(), ["get"]);
    assert_eq!(scanned.resources(), ["io 0x260-0x273", "irq 7", "dma 1"]);
    assert_eq!(kernel.written(), [""; 0]);

    let read_only = Watched { read_only: true, ..Watched::new("isapnp=0,0", "01:01.00", &unnoticed) };
    let Scanned(mut protocol, device) = read_only.scanned();
    assert!(protocol.get(&device).unwrap().unverified);
    assert_eq!(protocol.scan(&[]).unwrap().problems[0].code(), Code::Unknown);
}

#[test]
fn a_card_started_behind_the_kernels_back_is_not_moved() {
    let kernel = Watched::new("", "01:01.00", &format!("{RUNNING}\nunnoticed = true"));
    let mut scanned = kernel.scanned();
    assert_eq!(kernel.written(), [""; 0]);
    assert_eq!(scanned.set(1, SECOND_SET).unwrap_err().code(), Code::InUse);
    assert_eq!(kernel.written(), ["get"]);
}

#[test]
fn a_plain_file_fails_the_read_back_and_stays_readable() {
    let root = tempfile::tempdir().unwrap();
    let directory = root.path().join("sys/bus/pnp/devices/01:01.00");
    fs::create_dir_all(&directory).unwrap();
    for (file, text) in [("id", "ABC0001"), ("options", SOUND), ("resources", "state = disabled\n")] {
        fs::write(directory.join(file), text).unwrap();
    }
    let mut scanned = Scanned::new(RealSysfs::new(Root::new(root.path())));
    let message =
        "the device did not take io 0x280 irq 9 dma 3: the kernel reads back disabled with no resources";
    assert_eq!(scanned.set(1, SECOND_SET), Err(Error::new(Code::Hardware, message)));
    assert_eq!(scanned.resources(), [""; 0]);
    fs::write(directory.join("resources"), "state = active\nirq 5\n").unwrap();
    assert_eq!(scanned.0.disable(&scanned.1).unwrap_err().code(), Code::Hardware);
    assert_eq!(scanned.resources(), ["irq 5"]);
}
