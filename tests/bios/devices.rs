//! Listing, setting and disabling nodes.

use pnpd::{
    Code,
    internals::{
        protocol::{Protocol, bios::Support},
        resource::{Kind, Resource, Span},
    },
};

use crate::machine::{
    EXAMPLE, NODES, Scanned, assert_says, describe, lowest_values, simulate, status, try_describe,
};

const COM_A: &str = "io 0x3f8-0x3ff, irq 4";

#[test]
fn the_floppy_controller_of_the_documentation_works_word_for_word() {
    let mut bios = Scanned::new(simulate(&try_describe(EXAMPLE).unwrap()));
    let floppy = bios.device(0x0f);
    assert_eq!(floppy.address.to_string(), "00:0f");
    assert_eq!(floppy.options.to_string(), EXAMPLE.split("\"\"\"").nth(1).unwrap().trim_start());
    assert_eq!(bios.protocol.report().apm_ids_for(&[&floppy.ids]), [Some(0x200)]);
    assert_eq!(bios.holds(0x0f), "DISABLED");
    bios.set(0x0f, 0).unwrap();
    assert_eq!(bios.holds(0x0f), "io 0x3f0-0x3f5, io 0x3f7-0x3f7, irq 6, dma 2");
    bios.disable(0x0f).unwrap();
    assert_eq!(bios.holds(0x0f), "DISABLED");
    bios.set(0x0f, 1).unwrap();
    assert_eq!(bios.holds(0x0f), "io 0x370-0x375, io 0x377-0x377, irq 6, dma 2");
    assert_eq!(bios.protocol.scan(&[]).unwrap().devices, [floppy]);
}

#[test]
fn nodes_have_ids_names_and_resources() {
    let mut bios = Scanned::with("");
    assert_eq!((bios.protocol.name(), bios.handles(), &bios.problems), ("pnpbios", vec![2, 5, 9], &vec![]));
    assert_eq!(format!("{:?} {}", bios.device(5).ids, bios.device(5).name), "[PNP0501, PNP0500] COM A");
    assert_eq!(bios.device(2).name, "");
    assert_eq!([2, 5, 9].map(|handle| bios.holds(handle)), ["io 0x40-0x43, irq 0", COM_A, "DISABLED"]);
    let tried: Vec<_> = bios.protocol.report().functions.iter().map(|function| function.number).collect();
    assert_eq!(tried, [0x00, 0x01, 0x0a, 0x0b, 0x40]);
}

#[test]
fn attributes_are_obeyed() {
    let cases = [
        (0x80, true, true),
        (0x180, true, true),
        (0x81, true, false),
        (0x82, false, true),
        (0, false, false),
    ];
    for (attributes, configures, disables) in cases {
        let nodes = NODES.replace("handle = 5", &format!("handle = 5\nattributes = {attributes}"));
        let mut bios = Scanned::new(simulate(&try_describe(&nodes).unwrap()));
        assert_eq!((bios.device(5).can_configure, bios.device(5).can_disable), (configures, disables));
        let code = |allowed: bool| (!allowed).then_some(Code::NotSupported);
        assert_eq!(bios.set(5, 1).err().map(|error| error.code()), code(configures));
        assert_eq!(bios.disable(5).err().map(|error| error.code()), code(disables));
    }
}

#[test]
fn asking_for_what_is_set_calls_nothing() {
    let mut bios = Scanned::with("trap = [{ function = 2, does = 'halt' }]");
    assert_eq!((bios.set(5, 0), bios.disable(9)), (Ok(()), Ok(())));
    assert_eq!(status(&bios.protocol.report(), 0x02), None);
}

#[test]
fn a_failed_set_leaves_the_device_as_it_was() {
    let cases = [
        ("flaws = 'ignores-set'", "asked for io 0x2e8 irq 3, and reads back io 0x3f8 irq 4"),
        ("flaws = 'partial-set'", "reads back io 0x2e8 irq 4"),
        ("trap = [{ function = 2, does.return = 0x85 }]", "returned 85h, set failed"),
        ("trap = [{ function = 2, does = 'fault' }]", "divide error"),
        (
            "trap = [{ function = 2, does.write-port = 0x2e }]",
            "writes port 0x2e, which it may reach only with",
        ),
        ("trap = [{ function = 2, does.read-port = 0x2f }]", "reads port 0x2f"),
    ];
    for (keys, words) in cases {
        let mut bios = Scanned::with(keys);
        let error = bios.set(5, 1).unwrap_err();
        assert_says(&error, Code::Firmware, words);
        assert_says(&error, Code::Firmware, "the device is as it was");
        assert_eq!(bios.holds(5), COM_A, "{keys}");
    }
}

#[test]
fn values_that_the_node_cannot_hold_are_refused_before_the_call() {
    let mut bios = Scanned::with("");
    let mut setting = lowest_values(&bios.device(9), 0);
    setting.resources.push(Resource::new(Kind::Dma, 0, Span::single(1)));
    assert_says(
        &bios.protocol.set(&bios.device(9), &setting).unwrap_err(),
        Code::NotSupported,
        "no descriptors",
    );
    assert_eq!(status(&bios.protocol.report(), 0x02), None);
}

#[test]
fn an_unverified_node_is_shown_and_never_changed() {
    let mut bios = Scanned::with("trap = [{ function = 1, handle = 5, does.read-port = 0x71 }]");
    assert_eq!([bios.holds(5), bios.holds(9)], [format!("{COM_A}?"), "DISABLED".into()]);
    assert_says(&bios.set(5, 1).unwrap_err(), Code::NotSupported, "unverified");
    assert_says(&bios.disable(5).unwrap_err(), Code::NotSupported, "unverified");
    let report = bios.protocol.report();
    assert_eq!((status(&report, 0x01), status(&report, 0x02)), (Some(Support::Unverified), None));
    bios.set(9, 0).unwrap();
}

#[test]
fn a_broken_list_keeps_what_was_read() {
    let cases: [(&str, &[u8], &str); 6] = [
        ("flaws = 'cyclic-list'", &[2, 5, 9], "leads back to 0x02"),
        ("trap = [{ function = 1, handle = 9, does = 'loop' }]", &[2, 5], "node 0x09: stopped at"),
        ("trap = [{ function = 1, handle = 5, does = 'fault' }]", &[2], "divide error"),
        ("trap = [{ function = 1, handle = 9, does.return = 0x83 }]", &[2, 5], "invalid handle"),
        ("trap = [{ function = 1, handle = 9, does.return = 0 }]", &[2, 5], "wrote no node"),
        ("trap = [{ function = 0, does = 'interrupt' }]", &[2, 5, 9], "function 00h"),
    ];
    for (keys, handles, words) in cases {
        let mut bios = Scanned::with(keys);
        assert_eq!((&bios.handles()[..], bios.problems.len()), (handles, 1), "{keys}");
        assert_says(&bios.problems[0], Code::Firmware, words);
        assert_eq!(bios.holds(2), "io 0x40-0x43, irq 0");
    }
}

#[test]
fn unclosed_sets_and_overlapping_nodes_read_like_sound_ones() {
    for flaw in ["unclosed-sets", "overlapping-nodes"] {
        let (mut bios, sound) = (Scanned::with(&format!("flaws = '{flaw}'")), Scanned::with(""));
        assert_ne!(bios.protocol.answers(), sound.protocol.answers());
        assert_eq!((&bios.devices, &bios.problems), (&sound.devices, &vec![]));
        bios.set(5, 1).unwrap();
        assert_eq!([bios.holds(5), bios.holds(9)], ["io 0x2e8-0x2ef, irq 3", "DISABLED"]);
    }
}

#[test]
fn nodes_that_claim_the_same_ports_are_both_listed_in_address_order() {
    let file = format!("{NODES}\n[[bios.node]]\nhandle = 3\nids = 'PNP0c02'\nresources = 'io 0x40-0x5f'");
    let mut bios = Scanned::new(simulate(&try_describe(&file).unwrap()));
    assert_eq!((bios.handles(), bios.holds(3)), (vec![2, 3, 5, 9], "io 0x40-0x5f".into()));
}

#[test]
fn firmware_without_nodes_is_no_problem() {
    let refusing =
        describe("trap = [{ function = 0, does.return = 0x82 }, { function = 1, does.return = 0x82 }]");
    for description in [refusing, try_describe("[bios]").unwrap()] {
        let bios = Scanned::new(simulate(&description));
        assert_eq!((bios.devices, bios.problems), (vec![], vec![]));
    }
}

#[test]
fn hidden_nodes_are_not_asked_for() {
    let mut protocol = simulate(&describe("reserved = 'irq 10'")).protocol.unwrap();
    protocol.hide_nodes();
    assert_eq!(protocol.scan(&[]).unwrap().devices, []);
    assert_eq!([0x00, 0x01].map(|number| status(&protocol.report(), number)), [None, None]);
    assert_eq!(protocol.claims().len(), 1);
}
