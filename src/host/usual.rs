//! What the PC's legacy devices usually have, for when the kernel does not say.

use super::{
    Region, Root, claim,
    idle::{IDE_CHANNELS, SerialPort},
    owner::KERNEL_WRITE_PORT,
};
use crate::resource::{Claim, Holder, Kind, Span};

type Ranges = &'static [(u64, u64)];

const IDE: Ranges = &[(0x1f0, 0x1f7), (0x3f6, 0x3f6), (0x170, 0x177), (0x376, 0x376)];
const VGA: Ranges = &[(0x3c0, 0x3df)];

/// A name in `/proc/ioports`, and its usual ports. Those below 0x100 are never given out anyway.
const PORTS: [(&str, Ranges); 17] = [
    ("parport0", &[(0x378, 0x37f)]),
    ("parport1", &[(0x278, 0x27f)]),
    ("parport2", &[(0x3bc, 0x3bf)]),
    ("floppy", &[(0x3f2, 0x3f5), (0x3f7, 0x3f7)]),
    ("ata_piix", IDE),
    ("ata_generic", IDE),
    ("libata", IDE),
    ("pata_legacy", IDE),
    ("ide0", &[(0x1f0, 0x1f7), (0x3f6, 0x3f6)]),
    ("ide1", &[(0x170, 0x177), (0x376, 0x376)]),
    ("vga+", VGA),
    ("vesafb", VGA),
    ("uvesafb", VGA),
    ("ns558-isa", &[(0x200, 0x207)]),
    ("fw_cfg_io", &[(0x510, 0x51b)]),
    ("PCI conf1", &[(0xcf8, 0xcff)]),
    (KERNEL_WRITE_PORT, &[(0xa79, 0xa79)]),
];
const SERIAL_PORTS: Ranges = &[(0x3f8, 0x3ff), (0x2f8, 0x2ff), (0x3e8, 0x3ef), (0x2e8, 0x2ef)];
/// An adapter's ROM may be anywhere between the video ROM and the BIOS.
const MEMORY: [(&str, Ranges); 3] = [
    ("Video ROM", &[(0xc_0000, 0xc_ffff)]),
    ("Adapter ROM", &[(0xc_8000, 0xe_ffff)]),
    ("Extension ROM", &[(0xe_0000, 0xe_ffff)]),
];

fn presumed(kind: Kind, span: Span, name: &str) -> Claim {
    claim(kind, span, Holder::Hardware { name: format!("{name} (presumed)") })
}

/// Claims for regions whose names are shown but whose addresses are not.
pub(super) fn claims_of_hidden(kind: Kind, regions: &[Region], serial_ports: &[SerialPort]) -> Vec<Claim> {
    let count = |name: &str| regions.iter().filter(|region| region.name == name).count();
    let table: &[_] = if kind == Kind::Io { &PORTS } else { &MEMORY };
    let mut named: Vec<_> = table.iter().copied().filter(|(name, _)| count(name) > 0).collect();
    if kind == Kind::Io && serial_ports.iter().all(|port| port.ports.is_none()) {
        named.push(("serial", SERIAL_PORTS.get(..count("serial")).unwrap_or(SERIAL_PORTS)));
    }
    let claims = |(name, ranges): (&'static str, Ranges)| {
        ranges.iter().map(move |&(first, last)| presumed(kind, Span::between(first, last), name))
    };
    named.into_iter().flat_map(claims).collect()
}

/// The lines and channels that go with ports in `known`, where no other source has told of them.
///
/// A printer port is left out: most work without their line, which sound cards have always shared.
pub(super) fn implied_claims(root: &Root, known: &[Claim], serial_ports: &[SerialPort]) -> Vec<Claim> {
    let at =
        |port: u64| known.iter().filter(move |claim| claim.kind == Kind::Io && claim.span.contains(port));
    let held_by = |port, start: &str| at(port).find(|claim| claim.holder.to_string().starts_with(start));
    let described = |port| {
        at(port).any(|claim| matches!(claim.holder, Holder::Device { .. }))
            || serial_ports.iter().any(|serial| serial.ports.is_some_and(|span| span.contains(port)))
    };
    let mut claims = Vec::new();
    for (port, line) in [(0x3f8, 4), (0x2f8, 3)] {
        if held_by(port, "serial").is_some() && !described(port) {
            claims.push(presumed(Kind::Irq, Span::single(line), &format!("the serial port at {port:#x}")));
        }
    }
    if held_by(0x3f4, "floppy").is_some() || root.path("sys/class/block/fd0").exists() {
        let held = [(Kind::Io, 0x3f2, 0x3f5), (Kind::Irq, 6, 6), (Kind::Dma, 2, 2)];
        claims.extend(held.map(|(kind, a, b)| presumed(kind, Span::between(a, b), "the floppy controller")));
    }
    for channel in IDE_CHANNELS {
        let controller = held_by(channel.command.first(), "PCI device");
        claims.extend(controller.map(|ide| claim(Kind::Irq, Span::single(channel.line), ide.holder.clone())));
    }
    claims.retain(|new| !known.iter().any(|old| old.kind == new.kind && old.span.overlaps(new.span)));
    claims
}
