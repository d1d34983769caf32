//! Reading the kernel's cards and devices. The tests that change them are beside the protocol.

use pnpd::internals::{
    protocol::{Device, Protocol, kernel::KernelProtocol},
    resource::{Descriptor, Resource},
};

use crate::tree::{SOUND, Tree};

fn scan(tree: &Tree) -> (KernelProtocol, Device) {
    let mut protocol = KernelProtocol::new(Box::new(tree.sysfs()));
    let device = protocol.scan(&[]).unwrap().devices.remove(0);
    (protocol, device)
}

#[test]
fn cards_and_devices_have_the_kernels_names() {
    let tree = Tree::new(&[
        ("sys/devices/pnp1/01:02/card_id", "ABC1000\n"),
        ("sys/devices/pnp1/01:02/name", "A \x07sound card\n"),
        ("sys/devices/pnp0/00:0a/driver", "../../../bus/pnp/drivers/i8042 kbd\n"),
    ]);
    let mut protocol = KernelProtocol::new(Box::new(tree.sysfs()));
    tree.device("00:0a", "PNP0303\nPNP030b\n", "", "state = active\nirq 1\nio disabled\nio 0x64-0x64\n");
    assert_eq!((protocol.lists_firmware_devices(), protocol.lists_isa_cards()), (true, false));
    tree.device("01:02.00", "ABC0001\n", SOUND, "state = disabled\nirq 5\n");
    let linked = tree.device("01:02.01", "ABC0002\n", "", "state = disabled\n");
    std::fs::remove_file(tree.root().path("sys/bus/pnp/devices/01:02.01")).unwrap();
    tree.link("sys/bus/pnp/devices/01:02.01", &format!("../../../../{linked}"));
    assert!(protocol.lists_isa_cards());

    let inventory = protocol.scan(&[]).unwrap();
    assert_eq!(inventory.problems, []);
    let cards: Vec<_> =
        inventory.cards.iter().map(|c| format!("{} {} {}", c.address, c.id, c.name)).collect();
    assert_eq!(cards, ["01:02 ABC1000 A ?sound card"]);
    let [keyboard, sound, _] = &inventory.devices[..] else { panic!("{:?}", inventory.devices) };
    assert_eq!((keyboard.ids.len(), keyboard.can_configure, keyboard.can_disable), (2, false, false));
    assert_eq!((sound.options.sets.len(), sound.can_configure), (3, true));
    let state = protocol.get(keyboard).unwrap();
    assert_eq!(state.kernel_driver.as_deref(), Some("i8042 kbd"));
    assert_eq!((state.resources[0].index, state.resources[0].first), (1, 0x64));
    assert_eq!(protocol.get(sound).unwrap(), Default::default());
}

#[test]
fn the_kernels_copies_of_a_wavetable_range_move_together() {
    let port = |base: u32| format!("port {base:#x}-{:#x}, align 0x1f, size 0x4\n", base + 0x60);
    for (third, expected) in [(0xe20, [false, true, true]), (0xe40, [false; 3])] {
        let tree = Tree::new(&[]);
        tree.device("01:01.02", "CTL0022", &[0x620, 0xa20, third].map(port).concat(), "state = disabled\n");
        let ranges = scan(&tree).1.options.before;
        let tied: Vec<_> =
            ranges.iter().map(|range| matches!(range, Descriptor::Io(io) if io.tied)).collect();
        assert_eq!(tied, expected);
    }
}

#[test]
fn bases_read_from_a_card_get_the_lengths_of_their_set() {
    let io = format!("io 0x260-0x260\n{}io 0x123-0x123\n", "io disabled\n".repeat(6));
    let tree = Tree::new(&[]);
    tree.device("01:01.00", "ABC0001", SOUND, &format!("state = active\n{io}irq 7\nirq 3\ndma 3\ndma 4\n"));
    let (mut protocol, device) = scan(&tree);
    let resources: Vec<_> =
        protocol.get(&device).unwrap().resources.iter().map(Resource::to_string).collect();
    assert_eq!(resources, ["io 0x260-0x273", "irq 7", "dma 3"]);
}
