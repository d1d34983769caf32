//! Finds a spare serial port. It asks sysfs, since opening a real one would raise its modem lines.

use super::{failure, program};
use crate::{
    Error,
    config::{SERIAL_MODULE, usual_tty},
    hardware::uart,
    host::Root,
    resource::parse_number,
};

const TERMINALS: &str = "sys/class/tty";

/// Such as `ttyS1`.
pub(super) enum Tty {
    /// It is the device already.
    Ready(String),
    Spare(String),
}

fn terminals(root: &Root) -> Vec<String> {
    let mut names = root.names(TERMINALS);
    names.retain(|name| name.strip_prefix("ttyS").is_some_and(|line| line.parse::<u32>().is_ok()));
    names.sort_by_key(String::len);
    names
}

pub(super) fn find(root: &Root, port: u16, irq: u8) -> Result<Tty, Error> {
    let number = |tty: &str, file| parse_number(&root.text(format!("{TERMINALS}/{tty}/{file}"))?).ok();
    let (spare, taken): (Vec<_>, Vec<_>) =
        terminals(root).into_iter().partition(|tty| number(tty, "type") == Some(0));
    if let Some(tty) = taken.into_iter().find(|tty| number(tty, "port") == Some(port.into())) {
        return match number(&tty, "irq") {
            // Above 15, the kernel's number is not the line's.
            Some(other @ ..16) if other != u64::from(irq) => Err(failure(format!(
                "{tty} is at {port:#x} already, but with IRQ {other}; run `setserial /dev/{tty} irq {irq}`"
            ))),
            _ => Ok(Tty::Ready(tty)),
        };
    }
    let usual = usual_tty(port).filter(|usual| spare.contains(usual));
    // The last is the least likely to be another card's usual one.
    usual.or(spare.last().cloned()).map(Tty::Spare).ok_or_else(|| {
        failure("no /dev/ttyS* is spare; boot with a larger `8250.nr_uarts=`, such as 8250.nr_uarts=8")
    })
}

pub(super) async fn attach(root: &Root, port: u16, irq: u8) -> Result<Tty, Error> {
    if terminals(root).is_empty() {
        program::run(&["modprobe", SERIAL_MODULE].map(String::from)).await?;
    }
    let found = find(root, port, irq)?;
    if let Tty::Spare(tty) = &found {
        uart::attach(&root.path("dev").join(tty), port, irq).map_err(|error| {
            let needs = match error.kind() {
                std::io::ErrorKind::PermissionDenied => {
                    "; it needs CAP_SYS_ADMIN, and a kernel that is not in lockdown"
                }
                _ => "",
            };
            failure(format!("cannot set up /dev/{tty}: {error}{needs}"))
        })?;
    }
    Ok(found)
}

pub(super) fn detach(root: &Root, tty: &str, port: u16) -> Result<(), Error> {
    uart::detach(&root.path("dev").join(tty), port)
        .map_err(|error| failure(format!("cannot release /dev/{tty}: {error}")))
}
