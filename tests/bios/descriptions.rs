//! The `[bios]` table of machine files, written by hand or captured.

use pnpd::{
    Code,
    internals::{protocol::Protocol, simulator::bios::BiosDescription},
};

use crate::machine::{EXAMPLE, Scanned, assert_says, describe, simulate, try_describe};

fn through_toml(description: &BiosDescription) -> BiosDescription {
    toml::from_str(&toml::to_string(description).unwrap()).unwrap()
}

#[test]
fn a_description_survives_being_written_out() {
    let keys = "flaws = ['cyclic-list']\nreserved = ['irq 5', 'IO 300h,20h']\nisa = { read_port = '0x273', cards = 1 }\n\
                trap = [{ function = 1, handle = 5, does.read-port = 0x71 }, { function = 0, does = 'loop' }]";
    for description in [describe(keys), try_describe(EXAMPLE).unwrap()] {
        assert_eq!(through_toml(&description), description);
    }
}

#[test]
fn the_manuals_example_is_a_working_machine() {
    let manual = include_str!("../../docs/bios.md");
    let example = manual.rsplit("```toml").next().unwrap().split("```").next().unwrap();
    let mut bios = Scanned::new(simulate(&try_describe(example).unwrap()));
    assert_eq!((bios.holds(0x0c), bios.problems), ("io 0x3f8-0x3ff, irq 4?".into(), vec![]));
}

#[test]
fn a_capture_behaves_like_its_original() {
    let cases = [
        "oem_id = 'ABC1234'\napm = [{ id = 'PNP0501', apm_id = 0x400 }]\napm_behaviour = 'keeps-size'",
        "apm_behaviour = 'not-supported'\nisa = { read_port = 0x20b, cards = 2 }\nreserved = 'irq 10'",
        "isa = { read_port = 0x100, cards = 2 }\nreserved_hex = '22 2000 00'\nflaws = 'overlapping-nodes'",
        "isa = { read_port = 0x20b, cards = 2 }\nreserved = 'irq 10'\ntrap = [\
         { function = 1, handle = 5, does.read-port = 0x2f }, { function = 0x40, does.read-port = 0x71 },\
         { function = 0x0a, does.read-port = 0x71 }, { function = 0x0b, does = 'halt' }]",
    ];
    let observe = |bios: &mut Scanned| {
        let mut report = bios.protocol.report();
        report.functions.retain(|function| function.number != 0x02);
        report.functions.iter_mut().for_each(|function| function.reason = None);
        (report, bios.devices.clone(), [2, 5, 9].map(|handle| bios.holds(handle)), bios.protocol.claims())
    };
    for keys in cases {
        let mut original = Scanned::with(keys);
        original.set(9, 0).unwrap();
        let capture =
            BiosDescription::captured(&original.protocol.report(), Some(&original.protocol.answers()));
        let mut copy = Scanned::new(simulate(&through_toml(&capture)));
        assert_eq!(observe(&mut copy), observe(&mut original), "{keys}");
    }
}

#[test]
fn a_capture_of_the_report_alone_has_its_tables() {
    let keys = "apm = [{ id = 'PNP0501', apm_id = 0x400 }]\nisa = { read_port = 0x20b, cards = 2 }";
    let report = simulate(&describe(keys)).report.unwrap();
    assert_eq!(simulate(&BiosDescription::captured(&report, None)).report, Some(report));
}

#[test]
fn mistakes_are_named() {
    let unreadable = [
        ("[bios]\nnodes = []", "unknown field `nodes`"),
        ("[[bios.node]]\nhandle = 256", "too large"),
        ("[[bios.node]]\nresources = 'port 0x60'", "is not a resource such as"),
        ("[[bios.node]]\nresources = 'irq 3-4'", "is not a resource such as"),
        ("[[bios.trap]]\nfunction = 1\ndoes = 'explode'", "unknown variant `explode`"),
    ];
    for (file, words) in unreadable {
        let error = try_describe(file).unwrap_err();
        assert!(error.message().contains(words), "{error}");
    }
    let too_long = format!("reserved_hex = '{}'", "00".repeat(65000));
    let impossible = [
        ("node = [{ ids = 'PNP0501' }]", "node 1: `handle` is missing"),
        ("node = [{ handle = 1 }]", "`ids` is missing"),
        ("node = [{ handle = 1, hex = '0c0001' }]", "no other key"),
        ("node = [{ hex = '0c00' }]", "ends before the handle"),
        ("node = [{ hex = '0c0001' }, { hex = '0c0001' }]", "node 2: handle 0x01 is used twice"),
        ("node = [{ hex = '0c0001' }, { hex = '0c0000' }]", "only the first"),
        ("node = [{ hex = '0c00ff' }]", "end of the list"),
        ("reserved = 'irq 16'", "no descriptor can hold `irq 16`"),
        ("trap = [{ function = 0, handle = 1, does = 'loop' }]", "cannot have a `handle`"),
        ("apm_behaviour = 'empty'\napm = [{ id = 'PNP0501', apm_id = 1 }]", "never gives"),
        (&too_long, "does not fit"),
    ];
    for (keys, words) in impossible {
        let description = try_describe(&format!("[bios]\n{keys}")).unwrap();
        assert_says(&description.source().unwrap_err(), Code::InvalidConfig, words);
    }
}
