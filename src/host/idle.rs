//! Hardware that holds an interrupt line although `/proc/interrupts` does not show it.
//!
//! That file lists handlers. A PCI function without a driver has none, nor has a closed serial port,
//! but both are wired to their lines all the same.

use std::path::{Path, PathBuf};

use super::{Root, claim, clean_name};
use crate::resource::{Claim, Holder, Kind, Span};

const PCI_DEVICES: &str = "sys/bus/pci/devices";
const TERMINALS: &str = "sys/class/tty";
const IDE_CLASS: u64 = 0x0101;
const UART_PORTS: u64 = 8;

/// An IDE channel in compatibility mode, as the PCI IDE Controller Specification fixes it.
pub(super) struct IdeChannel {
    /// The bit of the programming interface that is set in native mode.
    native: u64,
    pub(super) command: Span,
    pub(super) control: Span,
    pub(super) line: u64,
}

pub(super) const IDE_CHANNELS: [IdeChannel; 2] = [
    IdeChannel { native: 1, command: Span::between(0x1f0, 0x1f7), control: Span::single(0x3f6), line: 14 },
    IdeChannel { native: 4, command: Span::between(0x170, 0x177), control: Span::single(0x376), line: 15 },
];

/// `PCI device 0000:00:07.1 (ata_piix)`. `seen_inside` is who has requested one of its ranges.
pub(super) fn pci_name(root: &Root, address: &str, seen_inside: Option<&str>) -> String {
    match root.driver(&pci_directory(address)).as_deref().or(seen_inside) {
        Some(driver) => clean_name(&format!("PCI device {address} ({driver})")),
        None => clean_name(&format!("PCI device {address}")),
    }
}

fn pci_directory(address: &str) -> PathBuf {
    Path::new(PCI_DEVICES).join(address)
}

/// The lines of all PCI functions, and the fixed ports of IDE controllers.
pub(super) fn claims_of_pci(root: &Root) -> Vec<Claim> {
    let mut claims = Vec::new();
    for address in root.names(PCI_DEVICES) {
        let number = |file: &str| root.number(pci_directory(&address).join(file));
        let line = number("irq").filter(|line| (1..16).contains(line));
        let mut held = Vec::from_iter(line.map(|line| (Kind::Irq, Span::single(line))));
        if let Some(class) = number("class").filter(|class| class >> 8 == IDE_CLASS) {
            for channel in IDE_CHANNELS.iter().filter(|channel| class & channel.native == 0) {
                let line = Span::single(channel.line);
                held.extend([(Kind::Io, channel.command), (Kind::Io, channel.control), (Kind::Irq, line)]);
            }
        }
        let holder = || Holder::Hardware { name: pci_name(root, &address, None) };
        claims.extend(held.into_iter().map(|(kind, span)| claim(kind, span, holder())));
    }
    claims
}

/// A UART that the serial driver has found.
pub(super) struct SerialPort {
    /// Such as `ttyS0`.
    name: String,
    pub(super) ports: Option<Span>,
    line: Option<u64>,
}

impl SerialPort {
    /// All of them. The driver's spare entries, which have the usual numbers but type 0, are left out.
    pub(super) fn all(root: &Root, line_of: impl Fn(u64) -> Option<u64>) -> Vec<Self> {
        let read = |name: String| {
            let number = |file: &str| root.number(format!("{TERMINALS}/{name}/{file}"));
            if number("type") == Some(0) {
                return None;
            }
            let base = number("port").filter(|base| (1..=Kind::Io.highest() + 1 - UART_PORTS).contains(base));
            let ports = base.and_then(|base| Span::with_length(base, UART_PORTS));
            // A port that is polled has IRQ 0.
            let line = number("irq").filter(|&irq| irq != 0).and_then(&line_of);
            Some(Self { name: clean_name(&name), ports, line })
        };
        root.names(TERMINALS).into_iter().filter(|name| name.starts_with("ttyS")).filter_map(read).collect()
    }

    /// What it holds beyond what its driver is `known` to.
    pub(super) fn claims(&self, known: &[Claim]) -> Vec<Claim> {
        let is_known = |kind, span, holder: &str| {
            let by_driver =
                |claim: &Claim| matches!(&claim.holder, Holder::Driver { name } if name == holder);
            known.iter().any(|claim| claim.kind == kind && claim.span == span && by_driver(claim))
        };
        let ports = self.ports.filter(|&span| !is_known(Kind::Io, span, "serial"));
        let line = self.line.map(Span::single).filter(|&span| !is_known(Kind::Irq, span, &self.name));
        let holder = Holder::Hardware { name: format!("serial port {}", self.name) };
        let held = [(Kind::Io, ports), (Kind::Irq, line)];
        held.into_iter().filter_map(|(kind, span)| Some(claim(kind, span?, holder.clone()))).collect()
    }
}
