//! Each source of a survey, and its traps.

use pnpd::{
    Code,
    internals::{
        host::{Host, RealHost},
        resource::Kind,
    },
};

use crate::tree::{SOUND, Tree, claims};

#[test]
fn a_machine_without_files_uses_nothing() {
    assert_eq!(Tree::new(&[]).survey(), Default::default());
}

#[test]
fn port_holders_are_told_apart_and_windows_are_none() {
    let ioports = "\
0000-0cf7 : PCI Bus 0000:00
  0061-0061 : PNP0800:00
  0290-029f : pnp 00:04
    0295-0296 : w83627hf
  0300-031f : odd : name
  0408-040b : ACPI PM_TMR
0d00-ffff : PCI Bus 0000:00
  c000-cfff : PCI Bus 0000:02
    c200-c2ff : 0000:02:03.0
      c200-c2ff : 8139too
    c400-c41f : 0000:02:04.0
";
    let expected = [
        "0x61-0x61 is held by PNP0800:00",
        "0x290-0x29f is held by 00:04 (motherboard resources)",
        "0x295-0x296 is used by w83627hf",
        "0x300-0x31f is used by odd : name",
        "0x408-0x40b is held by ACPI PM_TMR",
        "0xc200-0xc2ff is held by PCI device 0000:02:03.0 (8139too)",
        "0xc200-0xc2ff is used by 8139too",
        "0xc400-0xc41f is held by PCI device 0000:02:04.0",
    ];
    assert_eq!(claims(&Tree::new(&[("proc/ioports", ioports)]).survey(), Kind::Io), expected);
}

#[test]
fn only_isa_ports_have_aliases() {
    let ioports = "0300-031f : ne\n0778-077a : parport0\n0b00-0b07 : smbus\nc200-c2ff : 0000:02:03.0\n";
    let tree = Tree::new(&[("proc/ioports", ioports)]);
    tree.device("00:01", "PNP0c02", "", "state = active\nio 0xa20-0xa2f\n");
    tree.device("01:01.00", "ABC0001", "", "state = active\nio 0x620-0x623\n");
    let on_bus = tree.survey().claims.into_iter().filter(|claim| claim.on_isa_bus);
    assert_eq!(on_bus.map(|claim| claim.span.first()).collect::<Vec<_>>(), [0x300, 0x620, 0x778]);
}

#[test]
fn reserved_memory_is_free_but_roms_and_ram_are_not() {
    let iomem = "\
0009fc00-000fffff : Reserved
  000a0000-000dffff : PCI Bus 0000:00
    000c0000-000c7fff : Video ROM
  000e0000-000effff : reserved
00100000-03ffffff : System RAM
  01000000-017fffff : Kernel code
fe000000-fe000fff : card
100000000-1ffffffff : System RAM
  140000000-14fffffff : Crash kernel
";
    let expected = [
        "0xc0000-0xc7fff is held by Video ROM",
        "0x100000-0x3ffffff is held by System RAM",
        "0xfe000000-0xfe000fff is used by card",
    ];
    assert_eq!(claims(&Tree::new(&[("proc/iomem", iomem)]).survey(), Kind::Mem), expected);
}

#[test]
fn interrupts_of_every_age_give_isa_lines() {
    let lines = |text| claims(&Tree::new(&[("proc/interrupts", text)]).survey(), Kind::Irq);
    let old = "  CPU0\n 2: 0 XT-PIC cascade\n 7: 3 XT-PIC\n12: 9 XT-PIC PS/2 Mouse\nNMI: 0\n";
    assert_eq!(lines(old), ["2 is used by cascade", "12 is used by PS/2 Mouse"]);
    let shared = " CPU0 CPU1\n10: 1 2 IO-APIC-fasteoi 3c59x, uhci_hcd:usb1\n17: 1 2 IO-APIC-fasteoi eth1\n";
    assert_eq!(lines(shared), ["10 is used by 3c59x", "10 is used by uhci_hcd:usb1"]);
    let pins = " CPU0
 0: 1 IO-APIC 2-edge timer
 5: 1 PCI-MSI 7-edge nvme0
26: 1 IO-APIC 4-edge ttyS0
29: 1 IO-APIC 5-fasteoi on-a-second-apic
30: 1 PCI-MSIX-0000:00:01.0 3-edge virtio0
";
    assert_eq!(lines(pins), ["0 is used by timer", "4 is used by ttyS0"]);
}

#[test]
fn files_are_read_afresh() {
    let tree = Tree::new(&[("proc/dma", " 4: cascade\n"), ("proc/ioports", "0300-031f : ne\n")]);
    let mut host = RealHost::open(tree.root());
    assert_eq!(host.survey().claims.len(), 2);
    tree.write("proc/dma", " 1: SoundBlaster - 8bit\n");
    std::fs::remove_file(tree.root().path("proc/ioports")).unwrap();
    assert_eq!(claims(&host.survey(), Kind::Dma), ["1 is used by SoundBlaster - 8bit"]);
    assert_eq!(host.survey().claims.len(), 1);
}

#[test]
fn pci_functions_hold_their_lines_with_or_without_a_driver() {
    let tree = Tree::new(&[]);
    // The IDE controller's first channel is native, and its second is not.
    for (slot, irq, class) in [(1, 11, 0x40100), (2, 10, 0x20000), (3, 0, 0x10181), (4, 19, 0), (5, 255, 0)] {
        tree.write(&format!("sys/bus/pci/devices/0000:00:0{slot}.0/irq"), format!("{irq}\n"));
        tree.write(&format!("sys/bus/pci/devices/0000:00:0{slot}.0/class"), format!("{class:#08x}\n"));
    }
    tree.link("sys/bus/pci/devices/0000:00:02.0/driver", "../../../bus/pci/drivers/e100");
    let expected = [
        "10 is held by PCI device 0000:00:02.0 (e100)",
        "11 is held by PCI device 0000:00:01.0",
        "15 is held by PCI device 0000:00:03.0",
    ];
    assert_eq!(claims(&tree.survey(), Kind::Irq), expected);
    assert_eq!(claims(&tree.survey(), Kind::Io)[0], "0x170-0x177 is held by PCI device 0000:00:03.0");
}

#[test]
fn closed_serial_ports_keep_their_lines() {
    let tree = Tree::new(&[
        ("proc/ioports", "02f8-02ff : serial\n03f8-03ff : serial\n"),
        ("proc/interrupts", "CPU0\n4: 1 XT-PIC ttyS0\n"),
        ("sys/kernel/irq/27/chip_name", "IO-APIC\n"),
        ("sys/kernel/irq/27/hwirq", "7\n"),
        ("sys/kernel/irq/27/type", "edge\n"),
    ]);
    let ports = [["4", "0x3F8", "4"], ["4", "0x2F8", "5"], ["0", "0x3E8", "3"], ["4", "0x2E8", "27"]];
    for (number, values) in ports.iter().enumerate() {
        for (file, value) in ["type", "port", "irq"].iter().zip(values) {
            tree.write(&format!("sys/class/tty/ttyS{number}/{file}"), value);
        }
    }
    let lines = ["4 is used by ttyS0", "5 is held by serial port ttyS1", "7 is held by serial port ttyS3"];
    assert_eq!(claims(&tree.survey(), Kind::Irq), lines);
    let ports = [
        "0x2e8-0x2ef is held by serial port ttyS3",
        "0x2f8-0x2ff is used by serial",
        "0x3f8-0x3ff is used by serial",
    ];
    assert_eq!(claims(&tree.survey(), Kind::Io), ports);
}

#[test]
fn without_sysfs_legacy_ports_imply_their_lines() {
    let ioports = "01f0-01f7 : 0000:00:07.1\n02f8-02ff : serial\n0378-037a : parport0\n03f4-03f5 : floppy\n";
    let survey = Tree::new(&[("proc/ioports", ioports)]).survey();
    let expected = [
        "3 is held by the serial port at 0x2f8 (presumed)",
        "6 is held by the floppy controller (presumed)",
        "14 is held by PCI device 0000:00:07.1",
    ];
    assert_eq!(claims(&survey, Kind::Irq), expected);
    assert_eq!(claims(&survey, Kind::Dma), ["2 is held by the floppy controller (presumed)"]);
}

#[test]
fn zeros_mean_unknown() {
    let zeroed =
        |names: &[&str]| names.iter().map(|name| format!("0000-0000 : {name}\n")).collect::<String>();
    let ioports = zeroed(&["PCI Bus 0000:00", "serial", "parport0", "serial", "eth0"]);
    let survey = Tree::new(&[("proc/ioports", &ioports), ("proc/iomem", &zeroed(&["Video ROM"]))]).survey();
    let expected = [
        "0x2f8-0x2ff is held by serial (presumed)",
        "0x378-0x37f is held by parport0 (presumed)",
        "0x3f8-0x3ff is held by serial (presumed)",
    ];
    assert_eq!(claims(&survey, Kind::Io), expected);
    assert_eq!(claims(&survey, Kind::Mem), ["0xc0000-0xcffff is held by Video ROM (presumed)"]);
    assert!(survey.ports_hidden);
    assert_eq!(survey.problems.iter().map(|problem| problem.code()).collect::<Vec<_>>(), [Code::Unknown; 2]);
    assert!(survey.problems[1].message().contains("CAP_SYS_ADMIN"));
}

#[test]
fn active_kernel_devices_hold_their_resources() {
    let tree = Tree::new(&[("proc/ioports", "0208-020f : pnp 00:02\n")]);
    tree.device("00:00", "PNP0000", "", "state = active\nirq 2\n");
    tree.device(
        "00:01",
        "PNP0a08",
        "",
        "state = active\nbus 0x0-0xff\nio 0x0-0xcf7 window\nio 0xcf8-0xcff\n",
    );
    tree.device("00:02", "PNP0c02", "", "state = active\nio 0x208-0x20f\nio disabled\nio 0x10-0xf\n");
    tree.device("00:03", "PNP0400", "", "state = disabled\nio 0x378-0x37f\nirq 7\n");
    tree.device("01:01.00", "ABC0001", SOUND, "state = active\nio 0x240-0x240\nirq 2\ndma 1\ndma 4\n");
    let survey = tree.survey();
    let ports = [
        "0x208-0x20f is held by 00:02 (motherboard resources)",
        "0x240-0x24f is held by 01:01.00 (ABC0001)",
        "0xcf8-0xcff is held by 00:01 (PNP0a08)",
    ];
    assert_eq!(claims(&survey, Kind::Io), ports);
    assert!(survey.claims[1].decodes_10_bits);
    assert_eq!(
        claims(&survey, Kind::Irq),
        ["2 is held by 00:00 (PNP0000)", "9 is held by 01:01.00 (ABC0001)"]
    );
    assert_eq!(claims(&survey, Kind::Dma), ["1 is held by 01:01.00 (ABC0001)"]);
}
