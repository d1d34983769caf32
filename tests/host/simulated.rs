//! The `[host]` table, and the machine that it describes.

use pnpd::{
    Code,
    internals::{
        host::{Attribute, BusOwner, Host, Sysfs},
        resource::{Claim, Holder, Kind, Span},
    },
};

use crate::tree::{address, claims, simulate};

#[test]
fn a_description_is_short_to_write() {
    let mut host = simulate(
        "modules = 'snd-sb16'
         command_line = 'pnp_reserve_irq=7'
         user = [
             { name = 'eth0', io = '0x300,0x20', irq = 10 },
             { name = 'a jumpered card', driver = false, io = [0X201, '330h-331h'], dma = [3] },
         ]",
    )
    .unwrap();
    let ports = [
        "0x201-0x201 is held by a jumpered card",
        "0x300-0x31f is used by eth0",
        "0x330-0x331 is held by a jumpered card",
    ];
    assert_eq!(claims(&host.survey(), Kind::Io), ports);
    assert_eq!(claims(&host.survey(), Kind::Irq), ["10 is used by eth0"]);
    assert_eq!((host.has_module("snd_sb16"), host.has_module("ne")), (true, false));
    assert_eq!(host.command_line(), "pnp_reserve_irq=7");
}

#[test]
fn mistakes_are_named() {
    for (text, expected) in [
        ("module = 'ne'", "host.toml:1:1: unknown field `module`"),
        ("user = [{ name = 'x', irq = 16 }]", "x: there is no IRQ 16"),
        ("user = [{ name = 'x', io = '0x330-0x320' }]", "ends before it starts"),
        ("card = [{ address = '01:01.00', id = 'ABC0001' }]", "its own address"),
        ("device = [{ address = '01:01.00', ids = 'ABC0001' }]", "no [[host.card]]"),
        ("device = [{ address = '00:01', ids = [] }]", "`ids` is empty"),
        ("device = [{ address = '00:01', ids = 'ABC0001', options = 'irk 5' }]", "line 1 of the options"),
        (
            "device = [{ address = '00:01', ids = 'ABC0001', resources = 'irq five' }]",
            "`irq five` is not like",
        ),
        (
            "device = [{ address = '00:01', ids = 'ABC0001' }, { address = '00:01', ids = 'ABC0002' }]",
            "twice",
        ),
    ] {
        let error = simulate(text).unwrap_err();
        assert_eq!(error.code(), Code::InvalidConfig);
        assert!(error.message().contains(expected), "{error}");
    }
}

#[test]
fn claims_come_and_go_through_any_handle() {
    let mut host = simulate("").unwrap();
    let handle = host.clone();
    handle.add_claim(Claim::new(Kind::Io, Span::single(0xa79), Holder::Driver { name: "it87".into() }));
    assert_eq!(claims(&host.survey(), Kind::Io), ["0xa79-0xa79 is used by it87"]);
    assert_eq!(host.bus_owner(), Some(BusOwner::Driver("it87".into())));
    handle.remove_claims("it87");
    assert_eq!((host.survey(), host.bus_owner()), Default::default());
}

#[test]
fn the_kernel_takes_commands_as_linux_does() {
    let mut host = simulate(
        "user = [{ name = 'eth0', io = '0x300-0x31f', irq = 5 }]
         card = [{ address = '01:01', id = 'ABC1000' }]
         [[device]]
         address = '01:01.00'
         ids = 'ABC0001'
         options = \"port 0x300-0x340, align 0x1f, size 0x20\\nirq 5,10\"",
    )
    .unwrap();
    assert_eq!(host.bus_owner(), Some(BusOwner::Kernel));
    let device = address("01:01.00");
    let bases = format!("io 0x300-0x300\n{}{}", "io disabled\n".repeat(7), "mem disabled\n".repeat(4));
    for (command, expected) in [
        ("manual 1 dynamic", "disabled\n"),
        ("AUTO", "disabled\nio 0x320-0x33f\nirq 10\n"),
        ("clear", "disabled\n"),
        ("set io 0x300-0x31f and irq 5", "disabled\nio 0x300-0x31f\n"),
        ("activate", "active\nio 0x300-0x31f\nirq 10\n"),
        ("set irq 3", "active\nio 0x300-0x31f\nirq 10\n"),
        ("get", &format!("active\n{bases}irq 10\nirq disabled\ndma disabled\ndma disabled\n")),
    ] {
        host.write(device, command).unwrap();
        assert_eq!(
            host.read(device, Attribute::Resources).unwrap(),
            format!("state = {expected}"),
            "{command}"
        );
    }
    assert_eq!(claims(&host.survey(), Kind::Irq)[1], "10 is held by 01:01.00 (ABC0001)");
    host.bind(device, Some("ne")).unwrap();
    assert_eq!(host.write(device, "nonsense").unwrap_err().kind(), std::io::ErrorKind::ResourceBusy);
}
