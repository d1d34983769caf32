//! Function 0Bh.

use pnpd::{
    Code,
    internals::{
        protocol::bios::{BiosReport, Support, describe_apm_id},
        resource::EisaId,
    },
};

use crate::machine::{assert_says, describe, simulate, status};

fn report(keys: &str, table: &[(&str, u16)]) -> BiosReport {
    let entries: Vec<_> =
        table.iter().map(|(id, apm_id)| format!("{{ id = '{id}', apm_id = {apm_id} }}")).collect();
    simulate(&describe(&format!("apm = [{}]\n{keys}", entries.join(", ")))).report.unwrap()
}

#[test]
fn every_way_of_answering_reads_right() {
    let mut ast = vec![("PNP0501", 1); 2];
    ast.extend([("PNP0700", 1); 14]);
    let boards: [(&str, &[(&str, u16)]); 6] = [
        ("empty", &[]),
        ("writes-nothing", &[]),
        ("keeps-size", &[("PNP0c01", 0x0101)]),
        ("keeps-size", &[("PNP0900", 0x0100)]),
        ("standard", &[("PNP0c01", 0x0001)]),
        ("standard", &ast),
    ];
    for (behaviour, table) in boards {
        let report = report(&format!("apm_behaviour = '{behaviour}'"), table);
        let read: Vec<_> =
            report.apm_ids.as_ref().unwrap().iter().map(|entry| (entry.id, entry.apm_id)).collect();
        let wanted: Vec<_> = table.iter().map(|(id, apm_id)| (id.parse().unwrap(), *apm_id)).collect();
        assert_eq!(read, wanted, "{behaviour}");
        assert_eq!((status(&report, 0x0b), report.apm_error()), (Some(Support::Supported), None));
    }
}

#[test]
fn an_unsupported_table_is_null_and_no_problem() {
    let discovery = simulate(&describe("apm_behaviour = 'not-supported'"));
    let report = discovery.report.unwrap();
    assert_eq!((discovery.problems, &report.apm_ids), (vec![], &None));
    assert_says(&report.apm_error().unwrap(), Code::NotSupported, "0Bh (get APM id table): returned 82h");
}

#[test]
fn a_call_that_does_not_return_names_the_place_and_spares_the_other_functions() {
    let mishaps = [
        ("'loop'", "no return within 100000 steps"),
        ("'fault'", "divide error"),
        ("'halt'", "hlt"),
        ("'interrupt'", "interrupt 15h"),
        ("'mode-switch'", "switch to protected mode"),
    ];
    for (does, reason) in mishaps {
        let keys = format!(
            "isa = {{ read_port = 0x273, cards = 1 }}\ntrap = [{{ function = 0x0b, does = {does} }}]"
        );
        let discovery = simulate(&describe(&keys));
        let error = discovery.report.unwrap().apm_error().unwrap();
        assert_says(&error, Code::Firmware, "stopped at F000:");
        assert_says(&error, Code::Firmware, reason);
        assert_eq!((discovery.problems, discovery.isa), (vec![error], Some((0x273, 1))));
    }
}

#[test]
fn a_post_code_does_not_make_the_table_unverified_and_a_read_does() {
    for (does, wanted) in
        [("write-port = 0x80", Support::Supported), ("read-port = 0x71", Support::Unverified)]
    {
        let report = report(&format!("trap = [{{ function = 0x0b, does.{does} }}]"), &[("PNP0c01", 1)]);
        assert_eq!((status(&report, 0x0b), report.apm_ids.unwrap().len()), (Some(wanted), 1));
    }
}

#[test]
fn a_table_is_read_up_to_the_limit_and_refused_past_it() {
    assert_eq!(report("", &[("PNP0501", 1); 682]).apm_ids.unwrap().len(), 682);
    assert_says(&report("", &[("PNP0501", 1); 683]).apm_error().unwrap(), Code::Firmware, "4098 bytes");
}

#[test]
fn entries_go_to_own_ids_first_and_in_order() {
    let table = [("PNP0501", 0x400), ("PNP0501", 0x401), ("PNP0400", 0x3ff), ("PNP0700", 0x200)];
    let ids = |text: &str| text.split(' ').map(|id| id.parse().unwrap()).collect::<Vec<EisaId>>();
    let devices = [
        ("USR0001 PNP0501", None),
        ("PNP0501", Some(0x400)),
        ("PNP0501", Some(0x401)),
        ("PNP0501", None),
        ("PNP0400", Some(0x3ff)),
        ("PNP0401 PNP0400", Some(0x3ff)),
        ("ABC0001 PNP0700", Some(0x200)),
        ("PNP0100", None),
    ];
    let lists = devices.map(|(text, _)| ids(text));
    let given = report("", &table).apm_ids_for(&lists.each_ref().map(Vec::as_slice));
    assert_eq!(given, devices.map(|(_, apm_id)| apm_id));
}

#[test]
fn apm_ids_are_put_into_words() {
    let cases = [
        (0x0000, "system BIOS"),
        (0x0001, "all devices"),
        (0x0101, "display 1"),
        (0x02ff, "all storage devices"),
        (0x0400, "serial port 0"),
        (0x8001, "battery 1"),
        (0xe123, "OEM device 0xe123"),
        (0x0002, "reserved id 0x0002"),
    ];
    for (apm_id, words) in cases {
        assert_eq!(describe_apm_id(apm_id), words);
    }
}
