//! The problems of the machine as a whole, each under its check and with something to do about it.

use super::finding::{Check, Finding};
use crate::{Code, Error};

/// What happened and, where the message ends by saying so, what to do.
pub(super) fn split_cure(error: &Error) -> (&str, Option<&str>) {
    let first_line = error.message().lines().next().unwrap_or_default();
    first_line.rsplit_once("; ").map_or((first_line, None), |(what, cure)| (what, Some(cure)))
}

pub(super) fn finding(error: &Error) -> Finding {
    let (what, cure) = split_cure(error);
    let with_own_cure = |check: Check, fallback| check.problem(what, cure.unwrap_or(fallback));
    match error.code() {
        Code::NoPortAccess => with_own_cure(Check::PortAccess, "run as root"),
        Code::BusOwned => with_own_cure(Check::BusOwner, "stop the other owner, and start pnpd again"),
        Code::BadChecksum | Code::Hardware => with_own_cure(
            Check::Scan,
            "set `thorough = true` under [isa] and restart pnpd, or fit the cards one at a time",
        ),
        Code::Conflict => {
            Check::ReadPort.problem(error, "set `read_port` under [isa] to a free port, or remove it")
        }
        Code::Unknown if error.message().contains("every address as 0") => {
            with_own_cure(Check::Host, "run as root").if_it(false)
        }
        Code::Unknown => {
            Check::Host.note(error, "reserve what other devices use, with `reserve_io` and the like")
        }
        Code::Firmware => Check::Firmware.note(
            error,
            "cards need no PnP BIOS; reserve what on-board devices use if `pnpctl map` lacks them",
        ),
        Code::Damaged => {
            Check::ResourceData.note(error, "what could be read is used; a BIOS update may mend it")
        }
        Code::InvalidConfig => Check::Configuration.problem(error, "correct that"),
        Code::Irregular => Check::Configuration.note(error, "run `systemctl restart pnpd`"),
        Code::Storage => Check::Daemon.problem(error, "mend or remove that file, and save the choices again"),
        _ => Check::Daemon.note(error, "see `journalctl -u pnpd`"),
    }
}
