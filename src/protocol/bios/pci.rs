//! PCI configuration reads, answered from sysfs.
//!
//! Firmware writes an address to CF8h and then reads CFCh-CFFh. Done on the real ports, that would race
//! with the kernel's own use of them.

use std::{fs::File, io::ErrorKind, os::unix::fs::FileExt};

use crate::host::Root;

const DEVICES: &str = "sys/bus/pci/devices";
const ENABLED: u32 = 1 << 31;

/// Fills `bytes` from `offset` within the register that `address` selects. `None` if sysfs cannot tell.
pub(super) fn read_configuration(root: &Root, address: u32, offset: u16, bytes: &mut [u8]) -> Option<()> {
    if address & ENABLED == 0 {
        return None;
    }
    let [register, slot, bus, _] = address.to_le_bytes();
    let devices = root.path(DEVICES);
    match File::open(devices.join(format!("0000:{bus:02x}:{:02x}.{}/config", slot >> 3, slot & 7))) {
        // Only the bytes asked for: some chips hang when other registers are read.
        Ok(file) => file.read_exact_at(bytes, u64::from(register & 0xfc) + u64::from(offset)).ok(),
        // An empty slot reads as all ones.
        Err(error) if error.kind() == ErrorKind::NotFound && devices.is_dir() => {
            bytes.fill(0xff);
            Some(())
        }
        Err(_) => None,
    }
}
