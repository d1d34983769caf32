//! The `set` command.
//!
//! It has no indexes: the third `io` item goes to the third register. Nor can it say "unused", and on
//! `activate` the kernel fills the registers that were left out from the first dependent set that fits,
//! which need not be ours. A card has values that mean "unused" (§A.3), and those plug both holes.
//! Firmware would take them literally, IRQ 0 included.

use crate::{
    Code, Error,
    host::Slot,
    protocol::Device,
    resource::{Kind, Resource, Span},
};

/// The command that gives a device exactly these resources.
pub(super) fn set_command(device: &Device, resources: &[Resource]) -> Result<String, Error> {
    let on_card = device.address.card().is_some();
    let mut command = String::from("set");
    for kind in Kind::ALL {
        let given = || resources.iter().filter(|resource| resource.kind == kind);
        let declared = if on_card { last_declared(device, kind) } else { None };
        let Some(last) = given().map(|resource| resource.index).max().max(declared) else { continue };
        if on_card && last as usize >= kind.registers() {
            return Err(Error::new(Code::NotSupported, format!("a card has no {kind} register {last}")));
        }
        for index in 0..=last {
            let span = match given().find(|resource| resource.index == index) {
                Some(resource) => resource.span(),
                None if on_card => Span::single(kind.unused()),
                None => {
                    let why = format!("the kernel cannot leave {kind} {index} unused and set a later one");
                    return Err(Error::new(Code::NotSupported, why));
                }
            };
            command += &format!(" {}", Slot { kind, span: Some(span) });
        }
    }
    Ok(command)
}

/// The highest register of this kind that any dependent set would have the kernel fill.
fn last_declared(device: &Device, kind: Kind) -> Option<u32> {
    let configurations = device.options.configurations();
    let descriptors = configurations.iter().flat_map(|configuration| configuration.indexed());
    let used = descriptors.filter(|(_, descriptor)| descriptor.kind() == kind && !descriptor.is_null());
    used.map(|(index, _)| index).filter(|&index| (index as usize) < kind.registers()).max()
}
