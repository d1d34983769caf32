//! Files that are cut short, garbled or enormous.

use pnpd::internals::{
    host::{Sysfs, Table, parse_dma, parse_interrupts, parse_regions},
    protocol::{Protocol, kernel::KernelProtocol},
    resource::Kind,
};

use crate::tree::{SOUND, Tree, address, claims};

const REGIONS: &str = "0000-0cf7 : PCI Bus 0000:00\n  0220-022f : pnp 00:01\nfff8-ffffffffffffffff : x\n";
const INTERRUPTS: &str = " CPU0 CPU1\n 5: 1 2 XT-PIC a, b\n26: 1 2 IO-APIC 4-edge ttyS0\nERR: 0\n";
const RESOURCES: &str = "state = active\nio 0xffff-0xffff\nmem 0xffffffffffffffff\nirq 99\ndma 200\n";

#[test]
fn a_bad_line_is_named_and_the_others_count() {
    let ioports = "0220-022f : one\n0330-0320 : backwards\n0388-038b : \x1b[2Jtwo\n03f8-03";
    let survey = Tree::new(&[("proc/ioports", ioports)]).survey();
    assert_eq!(claims(&survey, Kind::Io), ["0x220-0x22f is used by one", "0x388-0x38b is used by ?[2Jtwo"]);
    assert!(survey.problems[0].message().starts_with("/proc/ioports makes no sense at line 2"));
    assert_eq!(parse_dma(" 2: floppy\nx: y\n").bad_line, Some(2));
    assert_eq!(parse_interrupts("CPU0\n 4: 1 XT-PIC a\n 5: 12").bad_line, Some(3));
    assert_eq!(parse_regions("10000000000000000-0 : x").bad_line, Some(1));
}

#[test]
fn an_unreadable_list_of_ports_is_not_an_empty_one() {
    let huge = "0220-022f : x\n".repeat(80_000);
    for file in [("proc/ioports", huge.as_str()), ("proc/ioports/directory", "")] {
        let survey = Tree::new(&[file]).survey();
        assert!(survey.ports_hidden);
        assert!(survey.problems[0].message().starts_with("/proc/ioports cannot be read"));
    }
}

#[test]
fn a_damaged_device_does_not_hide_the_others() {
    let tree = Tree::new(&[("sys/bus/pnp/devices/junk", ""), ("sys/bus/pnp/devices/0:4", "")]);
    tree.device("00:01", "PNP0501", "", "state = act");
    tree.device("00:02", "not an id", "", "state = active\nirq 3\n");
    tree.device("00:03", "PNP0400", "port 0x378-0x37", "state = active\nirq 7\n");
    let survey = tree.survey();
    assert_eq!(claims(&survey, Kind::Irq), ["3 is held by 00:02", "7 is held by 00:03 (PNP0400)"]);
    assert!(survey.problems[0].message().contains("00:01/resources"));
    let inventory = KernelProtocol::new(Box::new(tree.sysfs())).scan(&[]).unwrap();
    let devices: Vec<_> =
        inventory.devices.iter().map(|device| (device.address, device.can_configure)).collect();
    assert_eq!(devices, [(address("00:01"), false), (address("00:03"), false)]);
    assert!(inventory.problems[0].message().contains("00:02/id"));
    assert!(inventory.problems[1].message().contains("00:03/options"));
    assert!(format!("state = active\n{}", "irq 5\n".repeat(1000)).parse::<Table>().is_err());
}

#[test]
fn options_that_fill_a_page_lose_their_last_set() {
    let set = "Dependent: 00 - Priority acceptable\n  irq 5 High-Edge\n  dma 1 8-bit compatible\n";
    let tree = Tree::new(&[]);
    tree.device("00:01", "ABC0001", &set.repeat(60)[..4095], "state = disabled\n");
    let inventory = KernelProtocol::new(Box::new(tree.sysfs())).scan(&[]).unwrap();
    let sets = &inventory.devices[0].options.sets;
    assert_eq!(sets.iter().map(|set| set.descriptors.len()).collect::<Vec<_>>(), vec![2; 4095 / set.len()]);
    assert!(inventory.problems[0].message().contains("only a page"));
}

#[test]
fn nothing_is_written_outside_the_root() {
    let outside = Tree::new(&[("device/resources", "state = disabled\n")]);
    let tree = Tree::new(&[]);
    tree.link("sys/bus/pnp/devices/00:01", outside.root().path("device").to_str().unwrap());
    assert!(tree.sysfs().write(address("00:01"), "activate").is_err());
    assert_eq!(outside.root().text("device/resources").unwrap(), "state = disabled");
}

#[test]
fn garbled_files_give_only_possible_and_printable_claims() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut garbled = |text: &str| {
        let mut bytes = text.as_bytes().to_vec();
        for _ in 0..random.usize(..4) {
            let at = random.usize(..bytes.len());
            bytes[at] = if random.bool() { random.u8(..) } else { bytes[random.usize(..bytes.len())] };
        }
        bytes.truncate(random.usize(..bytes.len() * 3));
        bytes
    };
    let tree = Tree::new(&[]);
    let device = tree.device("01:01.00", "ABC0001", "", "");
    let mut seen = 0;
    for _ in 0..500 {
        for (file, text) in
            [("ioports", REGIONS), ("iomem", REGIONS), ("interrupts", INTERRUPTS), ("dma", "7: a\n")]
        {
            tree.write(&format!("proc/{file}"), garbled(text));
        }
        tree.write(&format!("{device}/options"), garbled(SOUND));
        tree.write(&format!("{device}/resources"), garbled(RESOURCES));
        for claim in tree.survey().claims {
            let highest = [0xffff, 0xffff_ffff, 15, 7][claim.kind as usize];
            assert!(claim.span.last() <= highest, "{claim:?}");
            assert!(!claim.holder.to_string().contains(char::is_control), "{claim:?}");
            seen += 1;
        }
    }
    assert!(seen > 1000);
}
