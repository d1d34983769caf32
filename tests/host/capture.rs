//! A captured machine simulates as itself.

use pnpd::internals::{
    host::{Host, RealHost, Sysfs},
    protocol::{Protocol, kernel::KernelProtocol},
    resource::Kind,
    simulator::host::HostDescription,
};

use crate::tree::{SOUND, Tree, address, claims, simulate};

fn capture(tree: &Tree) -> String {
    let modules = ["ne".into(), "snd-sb16".into()];
    toml::to_string(&HostDescription::capture(&mut RealHost::open(tree.root()), &tree.sysfs(), &modules))
        .unwrap()
}

fn devices(sysfs: impl Sysfs + 'static) -> String {
    let mut protocol = KernelProtocol::new(Box::new(sysfs));
    let inventory = protocol.scan(&[]).unwrap();
    let states: Vec<_> = inventory.devices.iter().map(|device| protocol.get(device)).collect();
    format!("{inventory:?} {states:?}")
}

#[test]
fn the_survey_and_the_devices_are_the_same() {
    let visible =
        "0208-020f : pnp 00:02\n0378-037a : parport0\n0778-077a : parport0\ne000-e01f : 0000:00:07.2\n?";
    for ioports in [visible, "0000-0000 : serial\n"] {
        let tree = Tree::new(&[
            ("proc/ioports", ioports),
            ("proc/iomem", "000c0000-000c7fff : Video ROM\n"),
            ("proc/interrupts", "CPU0\n26: 1 IO-APIC 4-edge ttyS0\n"),
            ("proc/dma", " 4: cascade\n"),
            ("sys/module/ne/refcnt", "0"),
            ("sys/devices/pnp0/00:01/driver", "../../../bus/pnp/drivers/serial"),
            ("sys/devices/pnp1/01:01/card_id", "ABC1000\n"),
            ("sys/devices/pnp1/01:01/name", "A sound card\n"),
        ]);
        tree.device("00:01", "PNP0501", "nonsense", "state = active\nio 0x3f8-0x3ff\nirq 26\n");
        tree.device("00:02", "PNP0c02", "", "state = active\nio 0x0-0xcf7 window\nio 0x208-0x20f\n");
        tree.device("01:01.00", "ABC0001\nPNPb003", SOUND, "state = active\nio 0x220-0x220\nirq 5\n");
        let mut host = simulate(&capture(&tree)).unwrap();
        assert_eq!(host.survey(), tree.survey());
        assert_eq!(devices(host.clone()), devices(tree.sysfs()));
        assert_eq!((host.has_module("ne"), host.has_module("snd-sb16")), (true, false));

        host.write(address("01:01.00"), "disable").unwrap();
        assert_eq!(claims(&host.survey(), Kind::Irq), ["4 is held by 00:01 (PNP0501)", "4 is used by ttyS0"]);
    }
}

#[test]
fn nothing_personal_is_captured() {
    let command_line = "root=UUID=1234 pnp_reserve_irq=7 hostname=attic -- pnp_reserve_dma=1";
    let tree = Tree::new(&[
        ("proc/interrupts", "CPU0\n10: 1 XT-PIC enx0050b6c0ffee-rx-0, wlx0050b6c0ffee, enp2s0\n"),
        ("proc/cmdline", command_line),
        ("proc/sys/kernel/hostname", "attic"),
    ]);
    let users =
        ["enp2s0", "enx-rx-0", "wlx"].map(|name| format!("[[user]]\nname = \"{name}\"\nirq = [10]\n"));
    assert_eq!(capture(&tree), users.join("\n"));
    assert_eq!(HostDescription::default().with_reservations(command_line).command_line, "pnp_reserve_irq=7");
}
