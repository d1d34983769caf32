//! The header, the copy of memory, and the calls about the ISA slots.

use std::{fs, ops::Range};

use pnpd::{
    Code,
    internals::{
        config::BiosSettings,
        hardware::read_physical,
        protocol::{
            Protocol,
            bios::{BiosReport, Discovery, Support},
        },
    },
};
use serde_json::json;

use crate::machine::{DEFAULTS, Files, Recorder, Scanned, assert_says, describe, simulate, status};

const HEADER: Range<usize> = 0xf0000..0xf0021;

fn image() -> Vec<u8> {
    describe("oem_id = 'ABC1234'\napm = [{ id = 'PNP0c01', apm_id = 0x101 }]").image().unwrap()
}

fn discover_in(memory: &[u8]) -> Discovery {
    Files::with_memory(memory).discover(&Recorder::default(), DEFAULTS)
}

/// Changes the header's bytes at `offset`, and mends its checksum.
fn patch_header(memory: &mut [u8], offset: usize, bytes: &[u8]) {
    let header = &mut memory[HEADER];
    header[offset..][..bytes.len()].copy_from_slice(bytes);
    header[8] = header.iter().fold(header[8], |sum, byte| sum.wrapping_sub(*byte));
}

/// Memory in which every function is this machine code, at F000:8000.
pub fn memory_with_code(code: &[u8]) -> Vec<u8> {
    let mut memory = image();
    patch_header(&mut memory, 0x0d, &[0x00, 0x80]);
    memory[0xf8000..][..code.len()].copy_from_slice(code);
    memory
}

#[test]
fn the_report_is_this_json() {
    let mut memory = image();
    patch_header(&mut memory, 0x06, &[1, 0]);
    patch_header(&mut memory, 0x09, &[0xb4, 0x04, 0, 0]);
    let report = discover_in(&memory).report.unwrap();
    let absent = "returned 82h, function not supported";
    let wanted = json!({
        "header": {
            "address": 0xf0000, "version": "1.0", "length": 0x21, "control": 1,
            "event_notification": "polling", "event_flag_address": 0x4b4,
            "real_mode_code_segment": 0xf000, "real_mode_entry_offset": 0x40, "real_mode_data_segment": 0xf000,
            "protected_mode_code_base": 0xf0000, "protected_mode_entry_offset": 0x40,
            "protected_mode_data_base": 0xf0000, "oem_id": "ABC1234",
        },
        "not_called": null,
        "functions": [
            { "number": 0x0a, "name": "get static resources", "status": "not-supported", "reason": absent },
            { "number": 0x0b, "name": "get APM id table", "status": "supported", "reason": null },
            { "number": 0x40, "name": "get ISA configuration", "status": "not-supported", "reason": absent },
        ],
        "isa": null,
        "apm_ids": [{ "id": "PNP0c01", "apm_id": 257 }],
    });
    assert_eq!(serde_json::to_value(&report).unwrap(), wanted);
    assert_eq!(serde_json::from_value::<BiosReport>(wanted).unwrap(), report);
}

#[test]
fn without_a_valid_header_the_problem_says_why() {
    let with_header = |offset, bytes| {
        let mut memory = image();
        patch_header(&mut memory, offset, bytes);
        Files::with_memory(&memory)
    };
    let cases = [
        (Files::empty(), "dev/mem"),
        (Files::empty().with("dev/mem/file", ""), "neither a character device nor a plain file"),
        (Files::with_memory(&[]), "no $PnP header"),
        (Files::with_memory(&vec![0xff; 1 << 20]), "no $PnP header"),
        (Files::with_memory(&image()[..HEADER.end - 1]), "at 0xf0000 is cut short"),
        (Files::with_memory(&describe("flaws = 'bad-checksum'").image().unwrap()), "bad checksum"),
        (with_header(4, &[0x01]), "no $PnP header"),
        (with_header(5, &[0]), "has 0 bytes"),
    ];
    for (files, words) in cases {
        let discovery = files.discover(&Recorder::default(), DEFAULTS);
        assert!(discovery.report.is_none() && discovery.protocol.is_none(), "{words}");
        assert_says(&discovery.problems[0], Code::Firmware, words);
    }
}

#[test]
fn the_search_goes_on_after_a_bad_header_and_to_the_end_of_a_short_file() {
    let mut memory = image();
    memory.copy_within(HEADER, 0xf7770);
    memory[HEADER.start + 8] ^= 1;
    let report = discover_in(&memory[..0xf7791]).report.unwrap();
    assert_eq!((report.header.address, report.apm_ids.unwrap().len()), (0xf7770, 1));
}

#[test]
fn a_device_is_mapped_although_it_has_no_length() {
    assert_eq!(read_physical("/dev/zero".as_ref(), 0..0x2000).unwrap(), [0; 0x2000]);
}

#[test]
fn firmware_sees_its_own_memory_and_no_other() {
    let cases =
        [(0x0040, 0x81), (0x9fc0, 0x81), (0xe000, 0x81), (0xd123, 0x81), (0x5000, 0x82), (0xc000, 0x82)];
    for (segment, code) in cases {
        // push segment; pop ds; mov ax, 82h; sub al, [0]; retf
        let [low, high] = u16::to_le_bytes(segment);
        let mut memory = memory_with_code(&[0x68, low, high, 0x1f, 0xb8, 0x82, 0, 0x2a, 0x06, 0, 0, 0xcb]);
        patch_header(&mut memory, 0x1b, &[0x23, 0xd1]);
        memory[0x40e..0x410].copy_from_slice(&[0xc0, 0x9f]);
        memory[usize::from(segment) * 16] = 1;
        let error = discover_in(&memory).report.unwrap().apm_error().unwrap();
        assert_says(&error, Code::NotSupported, &format!("returned {code:X}h"));
    }
}

#[test]
fn setting_a_node_leaves_physical_memory_alone() {
    let files = Files::with_memory(&image());
    let mut bios = Scanned::new(files.discover(&Recorder::default(), DEFAULTS));
    bios.set(9, 0).unwrap();
    assert_eq!(bios.holds(9), "io 0x2f8-0x2ff, irq 3");
    assert!(fs::read(files.root().path("dev/mem")).unwrap() == image());
}

#[test]
fn the_header_is_published_even_where_nothing_is_called() {
    let board = |name| {
        Files::with_memory(&image())
            .with("sys/class/dmi/id/board_vendor", "ASUSTeK Computer Inc.\n")
            .with("sys/class/dmi/id/board_name", name)
    };
    let off = BiosSettings { calls: false, ports: false };
    for (name, settings, words) in [("P4P800\n", DEFAULTS, "ASUS P4P800"), ("P2B\n", off, "calls = false")] {
        let discovery = board(name).discover(&Recorder::default(), settings);
        let report = discovery.report.unwrap();
        assert!(discovery.protocol.is_none() && report.functions.is_empty() && report.apm_ids.is_none());
        assert_says(&report.apm_error().unwrap(), Code::NotSupported, words);
    }
    assert!(board("P2B\n").discover(&Recorder::default(), DEFAULTS).protocol.is_some());
}

#[test]
fn the_read_port_is_taken_only_if_verified_and_sane() {
    let unverified = "trap = [{ function = 0x40, does.read-port = 0x71 }]";
    let cases = [
        (0x20b, 2, "", Some((0x20b, 2)), Support::Supported),
        (0x000, 0, "", None, Support::Supported),
        (0x20b, 2, unverified, None, Support::Unverified),
        (0x20a, 2, "", None, Support::Failed),
        (0x403, 2, "", None, Support::Failed),
    ];
    for (port, cards, trap, isa, support) in cases {
        let discovery =
            simulate(&describe(&format!("isa = {{ read_port = {port}, cards = {cards} }}\n{trap}")));
        assert_eq!((discovery.isa, status(&discovery.report.unwrap(), 0x40)), (isa, Some(support)));
    }
}

#[test]
fn legacy_reservations_are_claimed_where_verified() {
    let claims = |keys: &str| {
        let discovery = simulate(&describe(keys));
        let claims = discovery.protocol.unwrap().claims();
        let words: Vec<_> = claims.iter().map(|claim| format!("{} {}", claim.kind, claim.span)).collect();
        (words.join(", "), discovery.problems.len())
    };
    let reserved = "reserved = ['io 0x300-0x31f', 'mem 0xd0000-0xd3fff', 'dma 3']";
    assert_eq!(claims(reserved), ("io 0x300-0x31f, mem 0xd0000-0xd3fff, dma 0x3-0x3".into(), 0));
    assert_eq!(claims("reserved_hex = '22 2400 7900'"), ("irq 0x5-0x5, irq 0x9-0x9".into(), 0));
    assert_eq!(claims("reserved_hex = '22 2000 00'"), ("irq 0x5-0x5".into(), 1));
    assert_eq!(
        claims(&format!("{reserved}\ntrap = [{{ function = 0x0a, does.read-port = 0x71 }}]")),
        ("".into(), 0)
    );
    assert_eq!(claims("trap = [{ function = 0x0a, does.return = 0x8d }]"), ("".into(), 0));
}
