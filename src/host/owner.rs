//! Whether the ISA PnP ports are ours to use.

use super::{RealSysfs, Root, Sysfs, clean_name, parse_regions};
use crate::resource::{Claim, Holder, Kind};

const WRITE_DATA_PORT: u64 = 0xa79;

/// The name under which the kernel's own ISA PnP holds the write data port.
pub(super) const KERNEL_WRITE_PORT: &str = "isapnp write";

/// Who else talks to the ISA PnP cards.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum BusOwner {
    /// The kernel's own ISA PnP.
    Kernel,
    /// A driver that holds the write data port, 0xa79.
    Driver(String),
}

impl BusOwner {
    /// The owner that these devices and claims show. A motherboard reservation is none.
    pub(crate) fn among(sysfs: &dyn Sysfs, claims: &[Claim]) -> Option<Self> {
        let holders: Vec<_> = claims
            .iter()
            .filter(|claim| claim.kind == Kind::Io && claim.span.contains(WRITE_DATA_PORT))
            .map(|claim| &claim.holder)
            .collect();
        if sysfs.devices().iter().any(|address| address.card().is_some())
            || holders.iter().any(|holder| holder.to_string().starts_with(KERNEL_WRITE_PORT))
        {
            return Some(Self::Kernel);
        }
        let driver = holders.into_iter().find(|holder| matches!(holder, Holder::Driver { .. }))?;
        Some(Self::Driver(driver.to_string()))
    }
}

/// Who owns the ISA PnP bus, if anybody does. `claims` come from a survey under the same root.
pub fn bus_owner(root: &Root, claims: &[Claim]) -> Option<BusOwner> {
    // The names are there even when the addresses are hidden.
    let regions = parse_regions(&root.text("proc/ioports").unwrap_or_default()).rows;
    if root.path("proc/bus/isapnp").exists() || regions.iter().any(|region| region.name == KERNEL_WRITE_PORT)
    {
        return Some(BusOwner::Kernel);
    }
    BusOwner::among(&RealSysfs::new(root.clone()), claims)
}

/// The kernel's lockdown mode, unless that is `none`. Every mode forbids `ioperm` and `/dev/mem`.
pub fn lockdown(root: &Root) -> Option<String> {
    let modes = root.text("sys/kernel/security/lockdown")?;
    let (active, _) = modes.split_once('[')?.1.split_once(']')?;
    (active != "none").then(|| clean_name(active))
}

/// The kernel's command line; empty if the machine does not show it.
pub fn command_line(root: &Root) -> String {
    root.text("proc/cmdline").unwrap_or_default()
}

/// Whether `isapnp=PORT,0` told the kernel to leave the cards as the firmware set them.
pub fn skips_card_reset(command_line: &str) -> bool {
    let parameters = command_line.split_whitespace().take_while(|word| *word != "--");
    let reset = parameters.filter_map(|word| word.strip_prefix("isapnp=")?.split(',').nth(1)).last();
    reset.is_some_and(|value| crate::resource::parse_number(value) == Ok(0))
}
