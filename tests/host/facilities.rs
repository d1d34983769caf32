//! Modules, the owner of the bus, lockdown and the LPC windows.

use pnpd::internals::host::{
    BusOwner, Host, Lpc, RealHost, bus_owner, command_line, lockdown, skips_card_reset,
};

use crate::tree::Tree;

#[test]
fn modules_are_those_of_the_running_kernel() {
    let tree = Tree::new(&[
        ("lib/modules/6.1/modules.dep", "kernel/sound/snd-sb16.ko.xz: kernel/sound/snd-pcm.ko.xz\n"),
        ("lib/modules/6.1/modules.builtin", "kernel/drivers/tty/8250_base.ko\n"),
        ("sys/module/out_of_tree/refcnt", "0"),
    ]);
    let host = RealHost::open(tree.root());
    let names = ["snd_sb16", "snd-sb16", "8250-base", "out-of-tree", "snd-pcm", "sb16", "ne", "", ".."];
    let present = || names.into_iter().filter(|name| host.has_module(name)).collect::<Vec<_>>();
    assert_eq!(present(), names[..4]);
    tree.write("lib/modules/6.2/modules.dep", "kernel/net/ne.ko:\n");
    assert_eq!(present(), ["out-of-tree"]);
    tree.write("proc/sys/kernel/osrelease", "6.2\n");
    assert_eq!(present(), ["out-of-tree", "ne"]);
}

#[test]
fn the_bus_is_owned_by_the_kernel_or_a_driver_but_not_by_a_reservation() {
    let owner = |tree: &Tree| bus_owner(&tree.root(), &tree.survey().claims);
    for (ioports, expected) in [
        ("0a79-0a79 : isapnp write\n", Some(BusOwner::Kernel)),
        ("0000-0000 : isapnp write\n", Some(BusOwner::Kernel)),
        ("0a00-0a7f : pnp 00:03\n  0a78-0a7f : it87\n", Some(BusOwner::Driver("it87".into()))),
        ("0000-0cf7 : PCI Bus 0000:00\n  0a00-0a7f : pnp 00:03\n  0278-027a : parport1\n", None),
        ("0000-0000 : serial\n", None),
    ] {
        assert_eq!(owner(&Tree::new(&[("proc/ioports", ioports)])), expected, "{ioports}");
    }
    assert_eq!(owner(&Tree::new(&[("proc/bus/isapnp/01/00", "")])), Some(BusOwner::Kernel));
    let tree = Tree::new(&[]);
    tree.device("00:01", "PNP0501", "", "state = disabled\n");
    assert_eq!(owner(&tree), None);
    tree.device("01:01.00", "ABC0001", "", "state = disabled\n");
    assert_eq!(owner(&tree), Some(BusOwner::Kernel));
}

#[test]
fn lockdown_is_the_mode_in_brackets() {
    let mode = |text| lockdown(&Tree::new(&[("sys/kernel/security/lockdown", text)]).root());
    assert_eq!(mode("none [integrity] confidentiality\n").as_deref(), Some("integrity"));
    assert_eq!(mode("[none] integrity confidentiality\n"), None);
    assert_eq!(mode("none [integ"), None);
}

#[test]
fn the_command_line_says_whether_cards_were_reset() {
    assert_eq!(command_line(&Tree::new(&[("proc/cmdline", "ro quiet\n")]).root()), "ro quiet");
    assert!(skips_card_reset("ro isapnp=0,0,1"));
    for line in ["", "isapnp=0", "isapnp=0,1", "isapnp=0,0 isapnp=0,1", "ro -- isapnp=0,0"] {
        assert!(!skips_card_reset(line), "{line}");
    }
}

fn lpc(ids: [u16; 3], registers: [u32; 4], length: usize) -> Option<Lpc> {
    let mut config = [0; 256];
    for (at, id) in [0, 2, 0x0a].into_iter().zip(ids) {
        config[at..at + 2].copy_from_slice(&id.to_le_bytes());
    }
    config[0x84..0x94].copy_from_slice(registers.map(u32::to_le_bytes).as_flattened());
    let tree = Tree::new(&[]);
    tree.write("sys/bus/pci/devices/0000:00:1f.0/config", &config[..length]);
    Lpc::read(&Lpc::open(&tree.root())?)
}

#[test]
fn lpc_windows_follow_base_mask_and_enable_bit() {
    let intel = [0x8086, 0x1c5c, 0x0601];
    let registers = [0x00fc_0201, 0x0034_0301, 0x00fc_0a00, 0x001c_038d];
    let windows = ["0x200-0x2ff", "0x300-0x307", "0x310-0x317", "0x320-0x327", "0x330-0x337", "0x380-0x39f"];
    let windows = windows.map(|text| text.parse().unwrap()).into();
    assert_eq!(lpc(intel, registers, 256), Some(Lpc { windows, too_short: false }));
    assert_eq!(lpc(intel, registers, 64), Some(Lpc { windows: Vec::new(), too_short: true }));
    assert_eq!(lpc(intel, registers, 3), None);
    for other in [[0x1022, 0x1c5c, 0x0601], [0x8086, 0x1c5c, 0x0c05], [0x8086, 0x24d0, 0x0601]] {
        assert_eq!(lpc(other, registers, 256), None);
    }
}
