//! Which I/O ports firmware may reach.
//!
//! By default none. With `[bios] ports = true`, all but those of [`WITHHELD`]. Either way, a write to a port
//! that is withheld is dropped, a read of one floats and makes the answer unverified, and a call that sets
//! something ends at the first such access.

use std::{collections::BTreeSet, ops::RangeInclusive};

use super::pci;
use crate::{
    Error,
    hardware::Ports,
    host::Root,
    input::read_bounded,
    x86::{PortBus, Width},
};

/// Which accesses a rule forbids.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Forbids {
    Writes,
    All,
}

const CMOS_INDEX: u16 = 0x70;
/// The bit of the CMOS index that masks non-maskable interrupts.
const NMI_OFF: u8 = 0x80;
const ISA_ADDRESS: u16 = 0x279;
const PCI_ADDRESS: u16 = 0xcf8;
const PCI_DATA: RangeInclusive<u16> = 0xcfc..=0xcff;

/// What stays out of reach even with `ports = true`, and what lives there.
const WITHHELD: &[(RangeInclusive<u16>, Forbids, &str)] = &[
    (0x00..=0x1f, Forbids::All, "the DMA controllers"),
    (0x20..=0x21, Forbids::Writes, "the interrupt controllers"),
    (0x22..=0x23, Forbids::Writes, "the chipset's configuration"),
    (0x40..=0x43, Forbids::All, "the system timer"),
    (0x60..=0x60, Forbids::All, "the keyboard controller, which can reset the machine"),
    (0x61..=0x61, Forbids::Writes, "NMI control"),
    (0x64..=0x64, Forbids::Writes, "the keyboard controller, which can reset the machine"),
    (0x71..=0x71, Forbids::Writes, "CMOS data"),
    (0x73..=0x73, Forbids::Writes, "CMOS data"),
    (0x75..=0x75, Forbids::Writes, "CMOS data"),
    (0x77..=0x77, Forbids::Writes, "CMOS data"),
    (0x81..=0x8f, Forbids::Writes, "the DMA controllers"),
    (0x92..=0x92, Forbids::Writes, "fast reset and the A20 gate"),
    (0xa0..=0xa1, Forbids::Writes, "the interrupt controllers"),
    (0xb0..=0xb3, Forbids::All, "the SMI command port"),
    (0xc0..=0xdf, Forbids::All, "the DMA controllers"),
    (0xee..=0xef, Forbids::All, "fast reset and the A20 gate"),
    (0xf0..=0xf1, Forbids::Writes, "the coprocessor's reset"),
    (0x170..=0x177, Forbids::All, "an IDE channel"),
    (0x1f0..=0x1f7, Forbids::All, "an IDE channel"),
    (0x279..=0x279, Forbids::All, "ISA PnP"),
    (0x376..=0x376, Forbids::Writes, "an IDE channel"),
    (0x3f6..=0x3f6, Forbids::Writes, "an IDE channel"),
    (0x4d0..=0x4d1, Forbids::Writes, "the interrupt controllers"),
    (0xa79..=0xa79, Forbids::All, "ISA PnP"),
    (0xcf8..=0xcff, Forbids::All, "PCI configuration and reset"),
    (0x1000..=0xffff, Forbids::Writes, "PCI devices and power management"),
];

/// Firmware that has read floating ports this often is waiting for a bit that will never change.
const MAX_FLOATING_READS: u32 = 100_000;
/// Each is a system call. This many are enough to look at every slot of every bus.
const MAX_PCI_READS: u32 = 10_000;

pub(super) struct PortPolicy {
    /// `None` unless `ports = true`.
    real: Option<Box<dyn Ports>>,
    root: Option<Root>,
    /// The ports that raise an SMI, sleep or reset on this board.
    power_ports: Vec<u16>,
    refusal: Option<Error>,
}

impl PortPolicy {
    pub fn new(real: Option<Box<dyn Ports>>, root: Option<&Root>) -> Self {
        let power_ports = root.filter(|_| real.is_some()).map(acpi_power_ports).unwrap_or_default();
        Self { real, root: root.cloned(), power_ports, refusal: None }
    }

    pub fn reaches_hardware(&self) -> bool {
        self.real.is_some()
    }

    /// Why the kernel has refused a port, if it has since the last time that this was asked.
    pub fn take_refusal(&mut self) -> Option<Error> {
        self.refusal.take().map(|error| error.about("the PnP BIOS runs without real ports"))
    }

    /// Starts a call; `sets` says whether it is meant to change something.
    pub fn begin(&mut self, sets: bool) -> Traffic<'_> {
        Traffic { policy: self, sets, history: History::default(), unverified: false, live: false }
    }
}

/// The SMI command port, the PM1 control blocks and the reset register, from ACPI's fixed table.
fn acpi_power_ports(root: &Root) -> Vec<u16> {
    const FIELDS: [(usize, u16); 4] = [(48, 1), (64, 2), (68, 2), (120, 1)];
    let table = read_bounded(&root.path("sys/firmware/acpi/tables/FACP")).unwrap_or_default();
    let port = |at: usize| u16::try_from(u32::from_le_bytes(*table.get(at..)?.first_chunk()?)).ok();
    let ports =
        FIELDS.into_iter().filter_map(|(at, length)| Some((port(at)?..=u16::MAX).take(length.into())));
    ports.flatten().collect()
}

#[derive(Default)]
struct History {
    granted: BTreeSet<u16>,
    pci_address: u32,
    floating_reads: u32,
    pci_reads: u32,
    dropped_a_write: bool,
    addressed_isa_cards: bool,
}

/// The port accesses of one call.
pub(super) struct Traffic<'a> {
    policy: &'a mut PortPolicy,
    sets: bool,
    history: History,
    /// The firmware has read something that the hardware may not have said.
    pub unverified: bool,
    /// The firmware has read real hardware.
    pub live: bool,
}

impl Traffic<'_> {
    /// Gives back every port that the call was granted.
    pub fn end(self) {
        if let Some(ports) = &mut self.policy.real {
            self.history.granted.into_iter().for_each(|port| ports.revoke(port));
        }
    }

    /// What lives at `port`, if firmware must not make this access there.
    fn owner(&self, port: u16, writes: bool) -> Option<&'static str> {
        let may_be_read_port = (0x203..=0x3ff).contains(&port) && port & 3 == 3;
        if self.history.addressed_isa_cards && may_be_read_port && !writes {
            return Some("ISA PnP");
        }
        if self.policy.power_ports.contains(&port) && writes {
            return Some("ACPI power control");
        }
        let applies = |forbids| writes || forbids == Forbids::All;
        WITHHELD
            .iter()
            .find(|(ports, forbids, _)| ports.contains(&port) && applies(*forbids))
            .map(|rule| rule.2)
    }

    /// The real ports, with every byte of the access granted; or why they are withheld.
    fn reach(&mut self, first: u16, width: Width, writes: bool) -> Result<&mut dyn Ports, Withheld> {
        let covered = (0..4).take(width as usize).map(|step| first.wrapping_add(step));
        if !self.policy.reaches_hardware() {
            return Err(Withheld::ByDefault);
        }
        if let Some(owner) = covered.clone().find_map(|port| self.owner(port, writes)) {
            return Err(Withheld::For(owner));
        }
        let ports = self.policy.real.as_deref_mut().ok_or(Withheld::ByDefault)?;
        for port in covered {
            if !self.history.granted.contains(&port) {
                ports
                    .grant(port)
                    .map_err(|error| Withheld::ByKernel(self.policy.refusal.insert(error).clone()))?;
                self.history.granted.insert(port);
            }
        }
        Ok(ports)
    }

    /// Whether this is the address register of PCI configuration, which is kept here and not in the chipset.
    fn is_pci_address(&self, port: u16, width: Width) -> bool {
        self.policy.reaches_hardware() && port == PCI_ADDRESS && width == Width::Dword
    }

    fn read_pci(&mut self, port: u16, bytes: &mut [u8]) -> Option<()> {
        let offset = port.checked_sub(*PCI_DATA.start())?;
        let fits = usize::from(offset) + bytes.len() <= PCI_DATA.len();
        let root = self.policy.root.as_ref().filter(|_| fits && self.history.pci_reads < MAX_PCI_READS)?;
        self.history.pci_reads += 1;
        pci::read_configuration(root, self.history.pci_address, offset, bytes)
    }

    fn float(&mut self, port: u16, why: &Withheld) -> Result<u32, String> {
        if self.sets {
            return Err(why.explain("reads", port));
        }
        self.unverified = true;
        self.history.floating_reads += 1;
        if self.history.floating_reads > MAX_FLOATING_READS {
            return Err(why.explain("waits for", port));
        }
        Ok(u32::MAX)
    }
}

enum Withheld {
    ByDefault,
    For(&'static str),
    ByKernel(Error),
}

impl Withheld {
    fn explain(&self, verb: &str, port: u16) -> String {
        let why = match self {
            Self::ByDefault => "which it may reach only with `ports = true` under [bios]".into(),
            Self::For(owner) => format!("which it may never do ({owner})"),
            Self::ByKernel(error) => format!("but there is {error}"),
        };
        format!("the firmware {verb} port {port:#x}, {why}")
    }
}

impl PortBus for Traffic<'_> {
    fn read(&mut self, port: u16, width: Width) -> Result<u32, String> {
        if self.is_pci_address(port, width) {
            return Ok(self.history.pci_address);
        }
        let mut value = [0; 4];
        let bytes = &mut value[..width as usize];
        if self.read_pci(port, bytes).is_none() {
            match self.reach(port, width, false) {
                Ok(ports) => ports.read_wide(port, bytes),
                Err(why) => return self.float(port, &why),
            }
        }
        self.live = true;
        // The write that was dropped may have been meant to select what is read here.
        self.unverified |= self.history.dropped_a_write;
        Ok(u32::from_le_bytes(value))
    }

    fn write(&mut self, port: u16, width: Width, value: u32) -> Result<(), String> {
        if self.is_pci_address(port, width) {
            self.history.pci_address = value;
            return Ok(());
        }
        let mut bytes = value.to_le_bytes();
        if port == CMOS_INDEX {
            bytes[0] &= !NMI_OFF;
        }
        let sets = self.sets;
        match self.reach(port, width, true) {
            Ok(ports) => ports.write_wide(port, &bytes[..width as usize]),
            Err(why) if sets => return Err(why.explain("writes", port)),
            Err(_) => {
                self.history.dropped_a_write = true;
                self.history.addressed_isa_cards |= port == ISA_ADDRESS;
            }
        }
        Ok(())
    }
}
