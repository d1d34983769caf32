//! Tells the kernel's serial driver where a UART is, as `setserial` does.
//!
//! The driver makes a few `ttyS` entries at boot, whether or not anything answers on them. One of type
//! "unknown" is spare: it can be given an address, and the driver then works out which chip is there.

use std::{
    fs::{File, OpenOptions},
    io,
    os::{fd::AsRawFd, unix::fs::OpenOptionsExt},
    path::Path,
};

use nix::{
    errno::Errno,
    libc::{self, c_char, c_int, c_uint, c_ulong, c_ushort},
};

const UNKNOWN_TYPE: c_int = 0;
const PORT_IO: c_char = 0;
/// Many modems fail the loopback test.
const SKIP_TEST: c_int = 1 << 6;
/// Guessing the line would replace the one that the card was given.
const AUTO_IRQ: c_int = 1 << 7;
/// The PC's 1.8432 MHz clock, divided by 16.
const BAUD_BASE: c_int = 115_200;

/// `struct serial_struct` of `<linux/serial.h>`.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Settings {
    chip: c_int,
    line: c_int,
    port: c_uint,
    irq: c_int,
    flags: c_int,
    xmit_fifo_size: c_int,
    custom_divisor: c_int,
    baud_base: c_int,
    close_delay: c_ushort,
    io_type: c_char,
    reserved: c_char,
    hub6: c_int,
    closing_wait: [c_ushort; 2],
    /// A pointer of the kernel's, which is never followed here.
    iomem_base: c_ulong,
    iomem_reg_shift: c_ushort,
    port_high: c_uint,
    iomap_base: c_ulong,
}

const _: () = assert!(size_of::<Settings>() == if cfg!(target_pointer_width = "64") { 72 } else { 60 });

/// The three requests, apart so that their order can be tested without a UART.
trait Tty {
    fn get(&mut self) -> io::Result<Settings>;
    fn set(&mut self, settings: &Settings) -> io::Result<()>;
    fn identify_chip(&mut self) -> io::Result<()>;
}

impl Tty for File {
    fn get(&mut self) -> io::Result<Settings> {
        let mut settings = Settings::default();
        // SAFETY: the kernel writes one `serial_struct`, which has this layout and no invalid values.
        Errno::result(unsafe { libc::ioctl(self.as_raw_fd(), libc::TIOCGSERIAL, &raw mut settings) })?;
        Ok(settings)
    }

    fn set(&mut self, settings: &Settings) -> io::Result<()> {
        // SAFETY: the kernel only reads one `serial_struct`.
        Errno::result(unsafe { libc::ioctl(self.as_raw_fd(), libc::TIOCSSERIAL, &raw const *settings) })?;
        Ok(())
    }

    fn identify_chip(&mut self) -> io::Result<()> {
        // SAFETY: the request has no argument.
        Errno::result(unsafe { libc::ioctl(self.as_raw_fd(), libc::TIOCSERCONFIG) })?;
        Ok(())
    }
}

fn open(tty: &Path) -> io::Result<File> {
    // Neither wait for a carrier nor become this process's terminal.
    OpenOptions::new().read(true).write(true).custom_flags(libc::O_NONBLOCK | libc::O_NOCTTY).open(tty)
}

/// Points a spare serial port at a UART. After a failure it is as it was. Needs `CAP_SYS_ADMIN`.
pub fn attach(tty: &Path, port: u16, irq: u8) -> io::Result<()> {
    attach_to(&mut open(tty)?, port, irq)
}

/// Makes a serial port spare again, if it is still at `port`. The kernel refuses while it is open elsewhere.
pub fn detach(tty: &Path, port: u16) -> io::Result<()> {
    detach_from(&mut open(tty)?, port)
}

fn attach_to(tty: &mut impl Tty, port: u16, irq: u8) -> io::Result<()> {
    let spare = tty.get()?;
    if spare.chip != UNKNOWN_TYPE {
        return Err(io::Error::other("it is no longer spare"));
    }
    tty.set(&Settings {
        port: port.into(),
        port_high: 0,
        io_type: PORT_IO,
        irq: irq.into(),
        baud_base: BAUD_BASE,
        flags: spare.flags & !AUTO_IRQ | SKIP_TEST,
        ..spare
    })?;
    let found = tty.identify_chip().and_then(|()| match tty.get()?.chip {
        UNKNOWN_TYPE => Err(io::Error::other(format!("no UART answers at {port:#x}"))),
        _ => Ok(()),
    });
    // The first failure says more than a second would.
    found.inspect_err(|_| drop(tty.set(&spare)))
}

fn detach_from(tty: &mut impl Tty, port: u16) -> io::Result<()> {
    let now = tty.get()?;
    if now.port != c_uint::from(port) {
        return Err(io::Error::other(format!("it is no longer at {port:#x}")));
    }
    tty.set(&Settings { chip: UNKNOWN_TYPE, ..now })
}

#[cfg(test)]
mod tests {
    use std::mem::offset_of;

    use super::*;

    /// A driver's entry, on a machine with a 16550A at 0x2e8.
    struct Entry(Settings);

    impl Tty for Entry {
        fn get(&mut self) -> io::Result<Settings> {
            Ok(self.0)
        }

        fn set(&mut self, settings: &Settings) -> io::Result<()> {
            self.0 = *settings;
            Ok(())
        }

        fn identify_chip(&mut self) -> io::Result<()> {
            self.0.chip = if self.0.port == 0x2e8 { 4 } else { 0 };
            Ok(())
        }
    }

    fn spare() -> Settings {
        Settings { line: 1, port: 0x2f8, irq: 3, flags: 0x1000_0080, close_delay: 50, ..Settings::default() }
    }

    #[test]
    fn a_spare_port_is_taken_once_and_given_back() {
        let mut tty = Entry(spare());
        attach_to(&mut tty, 0x2e8, 5).unwrap();
        let taken =
            Settings { chip: 4, port: 0x2e8, irq: 5, flags: 0x1000_0040, baud_base: 115_200, ..spare() };
        assert!(attach_to(&mut tty, 0x3e8, 7).is_err() && detach_from(&mut tty, 0x3e8).is_err());
        assert_eq!(tty.0, taken);
        detach_from(&mut tty, 0x2e8).unwrap();
        assert_eq!(tty.0, Settings { chip: 0, ..taken });
    }

    #[test]
    fn without_a_uart_the_port_stays_as_it_was() {
        let mut tty = Entry(spare());
        assert_eq!(attach_to(&mut tty, 0x3e8, 5).unwrap_err().to_string(), "no UART answers at 0x3e8");
        assert_eq!(tty.0, spare());
    }

    #[test]
    fn the_layout_is_the_kernels() {
        let tail = if cfg!(target_pointer_width = "64") { [48, 60, 64] } else { [44, 52, 56] };
        assert_eq!([offset_of!(Settings, baud_base), offset_of!(Settings, io_type)], [28, 34]);
        assert_eq!(
            [
                offset_of!(Settings, iomem_base),
                offset_of!(Settings, port_high),
                offset_of!(Settings, iomap_base)
            ],
            tail
        );
    }
}
