//! Port I/O through `ioperm`, and the short waits between accesses.
//!
//! Rights belong to the thread that asked for them, and an access without them is a SIGSEGV. So
//! [`RealPorts`] cannot leave its thread, and it keeps count of what was granted.

use std::{
    arch::asm,
    cell::RefCell,
    collections::BTreeMap,
    marker::PhantomData,
    time::{Duration, Instant},
};

use nix::{errno::Errno, libc};

use crate::{Code, Error};

/// A sleep overshoots by more than the specification's shortest delays, so those are spun.
const LONGEST_SPIN: Duration = Duration::from_micros(1500);

/// I/O ports, real or simulated. A port that was not granted floats: it reads as all ones.
pub trait Ports {
    /// Asks for the right to use a port. Each grant needs its own [`revoke`](Self::revoke).
    fn grant(&mut self, port: u16) -> Result<(), Error>;

    /// Gives a grant back.
    fn revoke(&mut self, port: u16);

    /// Reads a byte.
    fn read(&mut self, port: u16) -> u8;

    /// Writes a byte.
    fn write(&mut self, port: u16, value: u8);

    /// Reads two or four consecutive ports in one access, lowest first.
    fn read_wide(&mut self, port: u16, bytes: &mut [u8]) {
        (port..=u16::MAX).zip(bytes).for_each(|(port, byte)| *byte = self.read(port));
    }

    /// Writes two or four consecutive ports in one access, lowest first.
    fn write_wide(&mut self, port: u16, bytes: &[u8]) {
        (port..=u16::MAX).zip(bytes).for_each(|(port, byte)| self.write(port, *byte));
    }

    /// Lets at least this much time pass.
    fn wait(&mut self, time: Duration);
}

thread_local! {
    /// How many grants this thread holds on each port.
    static GRANTS: RefCell<BTreeMap<u16, u32>> = const { RefCell::new(BTreeMap::new()) };
}

/// The machine's own ports, for the calling thread. Needs `CAP_SYS_RAWIO`.
///
/// The rights survive `exec`: revoke them before starting a program.
#[derive(Debug, Default)]
pub struct RealPorts(PhantomData<*const ()>);

fn ioperm(port: u16, allow: bool) -> Result<(), Errno> {
    // SAFETY: the call takes three integers, and changes only this thread's I/O bitmap.
    let result = unsafe {
        libc::syscall(
            libc::SYS_ioperm,
            libc::c_ulong::from(port),
            1 as libc::c_ulong,
            libc::c_int::from(allow),
        )
    };
    Errno::result(result).map(drop)
}

fn granted(port: u16, count: usize) -> bool {
    GRANTS.with_borrow(|grants| {
        (port..=u16::MAX).take(count).filter(|port| grants.contains_key(port)).count() == count
    })
}

fn refusal(errno: Errno) -> Error {
    let why = match errno {
        Errno::ENOSYS => "this kernel has no ioperm (ENOSYS); use one built with CONFIG_X86_IOPL_IOPERM".into(),
        Errno::EPERM => {
            "ioperm is not permitted (EPERM); run as root with CAP_SYS_RAWIO, on a kernel that is not in lockdown".into()
        }
        other => format!("ioperm failed: {other}"),
    };
    Error::new(Code::NoPortAccess, format!("no access to I/O ports: {why}"))
}

impl Ports for RealPorts {
    fn grant(&mut self, port: u16) -> Result<(), Error> {
        if !granted(port, 1) {
            ioperm(port, true).map_err(refusal)?;
        }
        GRANTS.with_borrow_mut(|grants| *grants.entry(port).or_default() += 1);
        Ok(())
    }

    fn revoke(&mut self, port: u16) {
        GRANTS.with_borrow_mut(|grants| match grants.remove(&port) {
            // The kernel never refuses to take a right back.
            Some(1) => drop(ioperm(port, false)),
            Some(count) => drop(grants.insert(port, count - 1)),
            None => {}
        });
    }

    fn read(&mut self, port: u16) -> u8 {
        let mut value = 0xff;
        if granted(port, 1) {
            // SAFETY: this thread holds the port, and the instruction touches no memory.
            unsafe {
                asm!("in al, dx", in("dx") port, out("al") value, options(nomem, nostack, preserves_flags))
            };
        }
        value
    }

    fn write(&mut self, port: u16, value: u8) {
        if granted(port, 1) {
            // SAFETY: as in `read`.
            unsafe {
                asm!("out dx, al", in("dx") port, in("al") value, options(nomem, nostack, preserves_flags))
            };
        }
    }

    fn read_wide(&mut self, port: u16, bytes: &mut [u8]) {
        let mut value = u32::MAX;
        match bytes.len() {
            // SAFETY: this thread holds both ports, and the instruction touches no memory.
            2 if granted(port, 2) => unsafe {
                asm!("in ax, dx", in("dx") port, inout("eax") value, options(nomem, nostack))
            },
            // SAFETY: the same, for four.
            4 if granted(port, 4) => unsafe {
                asm!("in eax, dx", in("dx") port, out("eax") value, options(nomem, nostack))
            },
            _ => return (port..=u16::MAX).zip(bytes).for_each(|(port, byte)| *byte = self.read(port)),
        }
        bytes.copy_from_slice(&value.to_le_bytes()[..bytes.len()]);
    }

    fn write_wide(&mut self, port: u16, bytes: &[u8]) {
        let value = bytes.iter().rev().fold(0, |value, &byte| value << 8 | u32::from(byte));
        match bytes.len() {
            // SAFETY: this thread holds both ports, and the instruction touches no memory.
            2 if granted(port, 2) => unsafe {
                asm!("out dx, ax", in("dx") port, in("eax") value, options(nomem, nostack))
            },
            // SAFETY: the same, for four.
            4 if granted(port, 4) => unsafe {
                asm!("out dx, eax", in("dx") port, in("eax") value, options(nomem, nostack))
            },
            _ => (port..=u16::MAX).zip(bytes).for_each(|(port, byte)| self.write(port, *byte)),
        }
    }

    fn wait(&mut self, time: Duration) {
        if time > LONGEST_SPIN {
            return std::thread::sleep(time);
        }
        let start = Instant::now();
        while start.elapsed() < time {}
    }
}
