//! From the interrupt numbers that sysfs shows to ISA lines.

use super::{Interrupt, Root, proc::isa_line};

/// The ISA line of the kernel's interrupt `number`, if it is one. `listed` is `/proc/interrupts`.
pub(super) fn line_of(root: &Root, listed: &[Interrupt], number: u64) -> Option<u64> {
    if number < 16 {
        return Some(number);
    }
    if let Some(row) = listed.iter().find(|row| row.number == number) {
        return row.line;
    }
    // An interrupt without a handler is described only here.
    let file = |name: &str| format!("sys/kernel/irq/{number}/{name}");
    let edge_pin = root.number(file("hwirq")).filter(|_| root.text(file("type")).as_deref() == Some("edge"));
    isa_line(number, &root.text(file("chip_name"))?, edge_pin)
}
