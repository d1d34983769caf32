//! Who holds what, by the names in `/proc/ioports` and `/proc/iomem`.
//!
//! The files mix windows that only pass accesses on, hardware that the kernel knows of, and the
//! requests of drivers. Only the name tells them apart, and a name that is not known is a driver's.

use super::{Region, Root, claim, idle::pci_name};
use crate::resource::{Address, Claim, Holder, Kind, Span};

const WINDOWS: [&str; 6] = ["pci bus", "pci cardbus", "pci io", "pci mem", "reserved", "soft reserved"];
const HARDWARE: [&str; 10] = [
    "ACPI ",
    "HPET ",
    "IOAPIC ",
    "Local APIC",
    "PCI ",
    "RAM buffer",
    SYSTEM_RAM,
    "Unusable memory",
    "Video RAM area",
    "motherboard",
];
const SYSTEM_RAM: &str = "System RAM";

/// What a `pnp 00:05` line is called, and so is the device itself: PNP0c01 or PNP0c02.
pub(super) const MOTHERBOARD: &str = "motherboard resources";

/// The claims among the regions of one file.
pub(super) fn claims_of_regions(root: &Root, kind: Kind, regions: &[Region]) -> Vec<Claim> {
    let mut claims = Vec::new();
    let mut ram_indent = None;
    for (at, region) in regions.iter().enumerate() {
        ram_indent = ram_indent.filter(|&indent| region.indent > indent);
        if ram_indent.is_some() {
            continue;
        }
        ram_indent = region.name.starts_with(SYSTEM_RAM).then_some(region.indent);
        let child = regions.get(at + 1).filter(|next| next.indent > region.indent);
        let span = Span::new(region.span.first(), region.span.last().min(kind.highest()));
        if let Some(span) = span
            && let Some(holder) = holder(root, &region.name, child)
        {
            let mut claim = claim(kind, span, holder);
            // An ECP port has a second range, 0x400 above its first.
            claim.on_isa_bus |= kind == Kind::Io && region.name.starts_with("parport") && span.last() < 0x800;
            claims.push(claim);
        }
    }
    claims
}

fn holder(root: &Root, name: &str, child: Option<&Region>) -> Option<Holder> {
    let lower = name.to_ascii_lowercase();
    if WINDOWS.iter().any(|window| lower.starts_with(window)) {
        return None;
    }
    Some(if let Some(address) = name.strip_prefix("pnp ").and_then(|rest| rest.parse::<Address>().ok()) {
        Holder::Device { address, name: MOTHERBOARD.into() }
    } else if is_pci_address(name) {
        let inside = child.map(|child| child.name.as_str()).filter(|inside| is_driver(inside));
        Holder::Hardware { name: pci_name(root, name, inside) }
    } else if is_driver(name) {
        Holder::Driver { name: name.into() }
    } else {
        Holder::Hardware { name: name.into() }
    })
}

fn is_driver(name: &str) -> bool {
    let known = HARDWARE.iter().any(|start| name.starts_with(start)) || name.ends_with(" ROM");
    !(known || name.starts_with("pnp ") || is_pci_address(name) || is_acpi_device(name))
}

/// Whether `text` is `shape`, in which `h` stands for a hex digit and `A` for a capital or a digit.
fn has_shape(text: &str, shape: &str) -> bool {
    let fits = |(c, wanted): (u8, u8)| match wanted {
        b'h' => c.is_ascii_hexdigit(),
        b'A' => c.is_ascii_uppercase() || c.is_ascii_digit(),
        _ => c == wanted,
    };
    text.len() == shape.len() && text.bytes().zip(shape.bytes()).all(fits)
}

fn is_pci_address(name: &str) -> bool {
    has_shape(name, "hhhh:hh:hh.h")
}

fn is_acpi_device(name: &str) -> bool {
    has_shape(name, "AAAhhhh:hh") || has_shape(name, "AAAAhhhh:hh")
}
