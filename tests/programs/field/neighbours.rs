//! Hardware that holds resources without saying so in the usual place.

use super::{Listing, cards::*, registers};

const RANGE_CHECK: &str = "range_check = true";

#[test]
fn the_range_check_finds_a_jumpered_network_card_without_hanging_it() {
    let ne2000 = jumpered("0x300-0x30f", "") + &jumpered("0x310-0x31f", "hang = true");
    let pc = pc(&[&network("", RANGE_CHECK), &ne2000]);
    let listing = Listing::trapped(&pc);
    listing.logs_once(0, "something else answers at 0x300-0x30f");
    assert_eq!(listing.values(ETHERNET), "io 0x340 irq 10");
    assert_eq!(pc.cards.report().touched.range(0x280..=0x39f).find(|&port| port & 0x10 != 0), None);
}

#[test]
fn the_range_check_stops_at_the_lower_half_of_a_stranger_anywhere() {
    let ne2000 = jumpered("0x220-0x22f", "") + &jumpered("0x230-0x23f", "hang = true");
    let ethernet = device(ETHERNET, "Ethernet", "port 0x220-0x240, align 0x1f, size 32", RANGE_CHECK);
    let other = jumpered("0x240-0x24f", "") + &jumpered("0x250-0x25f", "hang = true");
    let listing = Listing::trapped(&pc(&[&card(ETHERNET, ""), &ethernet, &ne2000, &other]));
    listing.explains(ETHERNET, &["found by the I/O range check"]);
}

#[test]
fn a_move_onto_a_jumpered_card_is_refused_and_the_device_runs_on() {
    let pc = pc(&[&network("", RANGE_CHECK), &jumpered("0x340-0x35f", "")]);
    let _daemon = pc.start_trapped("--activate all");
    let before = registers(&pc, 0, 0).registers;
    pc.pnpctl(&format!("set {ETHERNET} io=0x340")).ends(1, "found by the I/O range check");
    assert_eq!(registers(&pc, 0, 0).registers, before);
}

#[test]
fn the_lines_of_an_idle_serial_port_and_floppy_are_learnt_from_sysfs() {
    let pc = pc(&[&card("XPL0700", ""), &device("XPL0700", "Tape", "irq 4,6", "")]);
    pc.write("proc/interrupts", "      CPU0\n  0:  1000  XT-PIC  timer\n");
    for (file, text) in [("type", "4"), ("port", "0x3F8"), ("irq", "4")] {
        pc.write(&format!("sys/class/tty/ttyS0/{file}"), text);
    }
    let resources = "state = active\nio 0x3f0-0x3f5\nirq 6\ndma 2\n";
    for (file, text) in [("id", "PNP0700\n"), ("options", ""), ("resources", resources)] {
        pc.write(&format!("sys/bus/pnp/devices/00:05/{file}"), text);
    }
    Listing::trapped(&pc).explains("XPL0700", &["4 is held by serial port ttyS0", "6 is held by 00:05"]);
}

#[test]
fn hidden_addresses_mean_unknown_and_not_free() {
    let modem = device("XPL0200", "Modem", "port 0x3f8, size 8", "");
    let pc = pc(&[&card("XPL0200", ""), &modem]);
    pc.write("proc/ioports", "0000-0000 : dma1\n0000-0000 : serial\n0000-0000 : serial\n");
    let listing = Listing::trapped(&pc);
    listing.logs_once(3, "/proc/ioports shows every address as 0");
    listing.explains("XPL0200", &["0x3f8", "serial"]);
}

#[test]
fn each_holder_is_named_when_pci_and_acpi_have_every_line() {
    let pc = pc(&[&sound("", "")]);
    pc.write("proc/interrupts", "   CPU0\n  7:  0  XT-PIC  acpi\n 10:  9  XT-PIC  uhci_hcd:usb1\n");
    pc.write("sys/bus/pci/devices/0000:00:09.0/irq", "5\n");
    let listing = Listing::trapped(&pc);
    let holders =
        ["5 is held by PCI device 0000:00:09.0", "7 is used by acpi", "10 is used by uhci_hcd:usb1"];
    listing.explains(AUDIO, &holders);
    listing.logs_once(3, "would be enough");
}

#[test]
fn force_takes_the_line_of_a_pci_function_without_a_driver() {
    let pc = pc(&[&sound("", "")]);
    pc.write("sys/bus/pci/devices/0000:00:09.0/irq", "5\n");
    let _daemon = pc.start_trapped("");
    pc.pnpctl(&format!("set {AUDIO} irq=5")).ends(1, "held by PCI device 0000:00:09.0");
    assert_eq!(pc.cards.report().device_writes, 0);
    pc.pnpctl(&format!("set {AUDIO} irq=5 --force")).ends(0, "forced, although IRQ 5 is held by PCI device");
    assert_eq!(registers(&pc, 0, 0).irq[0], 5);
}
