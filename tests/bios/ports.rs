//! What firmware can reach. The ports here are always a recorder's.

use pnpd::{
    Code,
    internals::{
        config::BiosSettings,
        protocol::{
            Protocol,
            bios::{Support, discover},
        },
    },
};

use crate::{
    discovery::memory_with_code,
    machine::{DEFAULTS, Files, REAL_PORTS, Recorder, Scanned, assert_says, describe, status},
};

fn scanned(keys: &str, ports: &Recorder) -> Scanned {
    Scanned::new(discover(describe(keys).source().unwrap(), Box::new(ports.clone()), REAL_PORTS))
}

/// A machine whose function 0Bh is this code, given in hex, and which has no other function.
fn machine(code: &str) -> Files {
    // mov bp, sp; mov ax, 82h; cmp word [bp+4], 0Bh; je +1; retf; the code; retf
    let code = format!("89e5 b88200 837e040b 7401 cb {code} cb").replace(' ', "");
    Files::with_memory(&memory_with_code(&hex::decode(code).unwrap()))
}

/// Code that reads or writes a byte, and then returns success with an empty table.
fn access(port: u16, writes: bool) -> String {
    format!("ba{} {} 31c0", hex::encode(port.to_le_bytes()), if writes { "ee" } else { "ec" })
}

fn run(files: &Files, settings: BiosSettings) -> (Support, String) {
    let ports = Recorder::default();
    let report = files.discover(&ports, settings).report.unwrap();
    (status(&report, 0x0b).unwrap(), ports.take().join(", "))
}

#[test]
fn by_default_no_port_is_reached() {
    assert_eq!(run(&machine(&access(0x2e, true)), DEFAULTS), (Support::Supported, "".into()));
    assert_eq!(run(&machine(&access(0x2f, false)), DEFAULTS), (Support::Unverified, "".into()));
}

#[test]
fn real_ports_are_granted_one_by_one_and_given_back() {
    // mov al, 8Eh; out 70h, al; in al, 71h; in al, 71h; and success, or hlt
    let traffic = "grant 70, write 70 e, grant 71, read 71, read 71, revoke 70, revoke 71";
    assert_eq!(run(&machine("b08e e670 e471 e471 31c0"), REAL_PORTS), (Support::Supported, traffic.into()));
    assert_eq!(run(&machine("b08e e670 e471 e471 f4"), REAL_PORTS), (Support::Failed, traffic.into()));
}

#[test]
fn dangerous_ports_are_never_reached() {
    for port in [0x21, 0x43, 0x60, 0x64, 0x71, 0x73, 0x92, 0xb2, 0x1f7, 0x279, 0xa79, 0xcf9, 0xcfc, 0x4004] {
        assert_eq!(
            run(&machine(&access(port, true)), REAL_PORTS),
            (Support::Supported, "".into()),
            "{port:x}"
        );
    }
    for port in [0x60, 0xb2, 0xef, 0x1f0, 0xcfc] {
        assert_eq!(
            run(&machine(&access(port, false)), REAL_PORTS),
            (Support::Unverified, "".into()),
            "{port:x}"
        );
    }
    // out 70h, ax: the second byte is CMOS data.
    assert_eq!(run(&machine("e770 31c0"), REAL_PORTS).1, "");
}

#[test]
fn the_boards_own_power_ports_are_never_written() {
    let mut table = [0; 116];
    table[48..50].copy_from_slice(&0x42f_u16.to_le_bytes());
    table[64..66].copy_from_slice(&0x804_u16.to_le_bytes());
    for (port, reached) in [(0x42f, false), (0x805, false), (0x806, true)] {
        let files = machine(&access(port, true)).with("sys/firmware/acpi/tables/FACP", table);
        assert_eq!(!run(&files, REAL_PORTS).1.is_empty(), reached, "{port:x}");
    }
}

#[test]
fn a_read_after_a_dropped_write_is_unverified_and_stays_off_the_read_port() {
    let after_isa_address = |port| machine(&(access(0x279, true) + &access(port, false)));
    assert_eq!(run(&after_isa_address(0x313), REAL_PORTS), (Support::Unverified, "".into()));
    let traffic = "grant 2f, read 2f, revoke 2f";
    assert_eq!(run(&after_isa_address(0x2f), REAL_PORTS), (Support::Unverified, traffic.into()));
}

#[test]
fn pci_configuration_is_read_from_sysfs() {
    let returned = |address: u32, settings| {
        // mov eax, address; mov dx, CF8h; out dx, eax; mov dl, FEh; in ax, dx
        let code = format!("66b8{} baf80c 66ef b2fe ed", hex::encode(address.to_le_bytes()));
        let files =
            machine(&code).with("sys/bus/pci/devices/0000:01:07.2/config", [0, 0, 0, 0, 0, 0, 0x34, 0x12]);
        let ports = Recorder::default();
        let error = files.discover(&ports, settings).report.unwrap().apm_error().unwrap();
        assert_eq!(ports.take(), [""; 0]);
        error
    };
    assert_says(&returned(0x8001_3a04, REAL_PORTS), Code::Firmware, "returned 1234h");
    assert_says(&returned(0x8001_3b04, REAL_PORTS), Code::Firmware, "returned FFFFh");
    assert_says(&returned(0x8001_3a04, DEFAULTS), Code::Firmware, "returned FFFFh");
}

#[test]
fn a_port_that_the_kernel_refuses_floats_and_is_reported() {
    let discovery = machine(&access(0x71, false)).discover(&Recorder::refusing(), REAL_PORTS);
    assert_eq!(status(&discovery.report.unwrap(), 0x0b), Some(Support::Unverified));
    assert_says(&discovery.problems[0], Code::NoPortAccess, "runs without real ports");
}

#[test]
fn advice_to_open_the_ports_is_given_only_while_they_are_closed() {
    let trap = "trap = [{ function = 1, does.read-port = 0xb2 }]";
    let advises = |mut bios: Scanned| bios.disable(5).unwrap_err().message().contains("ports = true");
    assert!(advises(Scanned::with(trap)) && !advises(scanned(trap, &Recorder::default())));
}

#[test]
fn waiting_for_a_floating_port_ends_before_the_budget_does() {
    // in al, 71h; test al, 80h; jnz back
    let files = Files::with_memory(&memory_with_code(&[0xe4, 0x71, 0xa8, 0x80, 0x75, 0xfa]));
    let discovery = files.discover(&Recorder::default(), DEFAULTS);
    assert_says(discovery.problems.last().unwrap(), Code::Firmware, "waits for port 0x71");
}

#[test]
fn a_set_may_use_real_ports_but_not_write_the_cmos() {
    let ports = Recorder::default();
    let traps = "trap = [{ function = 2, handle = 9, does.write-port = 0x2e }, \
                         { function = 2, does.write-port = 0x71 }]";
    let mut bios = scanned(traps, &ports);
    bios.set(9, 0).unwrap();
    assert_eq!(ports.take(), ["grant 2e", "write 2e 0", "revoke 2e"]);
    assert_says(
        &bios.disable(5).unwrap_err(),
        Code::Firmware,
        "writes port 0x71, which it may never do (CMOS data)",
    );
    assert_eq!((bios.holds(5), ports.take()), ("io 0x3f8-0x3ff, irq 4".into(), vec![]));
}

#[test]
fn only_nodes_that_can_change_are_read_from_the_hardware_again() {
    let ports = Recorder::default();
    let mut bios = scanned("trap = [{ function = 1, does.read-port = 0x2f }]", &ports);
    ports.take();
    assert_eq!((bios.holds(2), ports.take().len()), ("io 0x40-0x43, irq 0".into(), 0));
    assert_eq!((bios.holds(5), ports.take().len()), ("io 0x3f8-0x3ff, irq 4".into(), 3));
    assert!(!bios.protocol.is_passive() && Scanned::with("").protocol.is_passive());
}
