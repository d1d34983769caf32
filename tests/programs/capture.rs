//! `pnpctl capture`: the file simulates as the machine that it came from.

use std::{fs, path::Path};

use pnpd::internals::{host::Root, input::Source, simulator::MachineFile};
use serde_json::{Value, json};

use crate::{
    pc::{EXAMPLE, Pc},
    trap::Trap,
};

/// Written by release 0.1. It must never be changed: every later release has to open it.
const VERSION_1: &str = include_str!("capture-version-1.toml");

const CARD: &str = r#"
[[card]]
id = "ABC0100"
serial = 1
name = "Tone card"
#card
[[card.device]]
name = "Tones"
options = "port 0x220-0x280, align 0x1f, size 16\nirq 5,7,10\ndma 1,3"
#device
[[card.device]]
ids = "ABC0101"
options = "port 0x200-0x208, align 0x7, size 8"
"#;

fn card(serial: u32, card_keys: &str, device_keys: &str) -> String {
    CARD.replace("serial = 1", &format!("serial = {serial}"))
        .replace("#card", card_keys)
        .replace("#device", device_keys)
}

fn image_of(card: &str) -> Vec<u8> {
    MachineFile::parse(&Source::new("card", card)).unwrap().cards[0].image(Path::new("")).unwrap()
}

/// A report, less what cites a file or a person's words.
fn facts(mut report: Value) -> Value {
    for device in report["devices"].as_array_mut().unwrap() {
        device["binding"] = device["binding"]["available"].clone();
        (device["problem"], device["quirks"], device["saved"]) =
            (device["problem"]["code"].clone(), json!([]), json!(null));
    }
    let codes = report["problems"].as_array().unwrap().iter().map(|problem| &problem["code"]);
    let codes: Vec<_> = codes.filter(|code| *code != "firmware").collect();
    json!([report["cards"], report["devices"], report["bios"]["apm_ids"], codes])
}

fn run(pc: &Pc, words: &str) -> Value {
    let report = pc.oneshot(&format!("--json {words}")).json();
    fs::remove_dir_all(pc.path("run")).unwrap();
    facts(report)
}

/// Captures a simulated machine, and checks the copy both elsewhere and on top of the machine's own files.
#[track_caller]
fn assert_faithful(pc: &Pc) -> String {
    let capture = pc.pnpctl("capture --root . --simulate machine.toml").ok().to_owned();
    let plans = |pc: &Pc| ["--activate none", "", "--activate all"].map(|words| run(pc, words));
    let original = plans(pc);
    assert_eq!(plans(&Pc::new(&capture)), original, "{capture}");
    pc.write("machine.toml", &capture);
    assert_eq!(plans(pc), original, "{capture}");
    capture
}

#[test]
fn the_example_machine_and_its_settings_come_back_with_nothing_personal() {
    let host =
        "[host]\ncommand_line = 'root=/dev/alice pnp_reserve_dma=1'\nmodules = ['tones', 'alice-vpn']\n";
    let pc = Pc::new(&format!("{EXAMPLE}\n{host}"));
    pc.configure(
        "# alice's machine\nreserve_irq = ['9-10']\nreserve_io = '0x220,0x10'\n[isa]\nread_port = 0x213\n\
         [[device]]\nmatch = 'xpl0200'\nserial = 3003\nio = 0x3e8\n[[driver]]\nmatch = 'XPL0301'\nmodule = 'tones'\n",
    );
    pc.write(
        "etc/pnpd/conf.d/alice.toml",
        "[[quirk]]\nmatch = 'XPL0100'\nreason = 'alice says so'\nirq = [3]\n",
    );
    let rule = "[[driver]]\nmatch = 'XPL0100'\nname = 'alice'\ncommand = ['/home/alice/up']\nremove_command = ['alice']";
    pc.write("etc/pnpd/conf.d/network.toml", rule);
    pc.write("etc/isapnp.gone", "IRQ 7 # alice's printer\n");
    let capture = assert_faithful(&pc);
    assert!(capture.contains(r#"reserve_irq = ["9-10", "7"]"#), "{capture}");
    assert!(!capture.contains("alice") && !capture.contains(['#', '/']), "{capture}");
    assert!(capture.starts_with("version = 1\n") && capture.contains(r#"read_port = "0x213""#), "{capture}");
}

#[test]
fn damaged_cards_keep_their_bytes_and_their_addresses() {
    let whole = image_of(&card(5, "", ""));
    let junk = |serial| format!("[[card]]\nserial = {serial}\ndata = '{}ffffff'\n", hex(&whole[..40]));
    let machine = [
        card(
            1,
            "csn = 7\nread_port = 0x233\nfaults = { no_isolation = true }",
            "active = true\nio = 0x240\nirq = 7\ndma = 3",
        ),
        card(2, "faults = { stalls_after = 30 }", ""),
        card(3, "faults = { bad_checksum = true }", ""),
        card(4, "faults = { never_ready = true }", ""),
        card(8, "faults = { no_rewind = true }", ""),
        junk(5),
        junk(6) + &format!("replacement = '{}'\n", hex(&whole)),
    ];
    let capture = assert_faithful(&Pc::new(&machine.concat()));
    assert_eq!(capture.matches("[[card]]").count(), machine.len());
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

#[test]
fn the_kernels_cards_and_unverified_nodes_come_back() {
    let machine = r#"
        [[host.card]]
        address = "01:02"
        id = "ABC0100"
        [[host.device]]
        address = "01:02.00"
        ids = "ABC0101"
        options = "port 0x220-0x280, align 0x1f, size 0x10, 16-bit address decoding\nirq 5,7 High-Edge"
        [[bios.node]]
        handle = 3
        ids = "PNP0400"
        resources = ["io 0x378-0x37f", "irq 5"]
        [[bios.trap]]
        function = 1
        handle = 3
        does = { read-port = 0x71 }"#;
    let copy = Pc::new(&assert_faithful(&Pc::new(machine)));
    let devices = &copy.oneshot("--json --activate all").json()["devices"];
    assert_eq!((&devices[0]["unverified"], &devices[1]["resources"][1]["first"]), (&json!(true), &json!(7)));
}

#[test]
fn real_ports_are_captured_without_a_daemon_and_without_a_trace() {
    let pc = Pc::new(
        &(card(1, "", "active = true\nio = 0x260\nirq = 10\ndma = 1") + "[bus]\nlegacy = [{ io = '0x273' }]"),
    );
    pc.write("proc/ioports", "0200-0207 : joystick\n");
    pc.write("etc/pnpd/mended.bin", image_of(&card(1, "", "").replace("Tones", "Mended")));
    pc.configure("[[card]]\nmatch = 'ABC0100'\nimage = 'mended.bin'");
    let ran = Trap::new(&pc.cards).run(&pc.client("capture --root . --output copy.toml"));
    assert!(ran.status.success() && ran.stdout.is_empty() && ran.report.device_writes == 0, "{ran:?}");
    assert_eq!(Root::new(pc.path("")).names("run/pnpd"), ["lock"]);

    let copy = Pc::new(&fs::read_to_string(pc.path("copy.toml")).unwrap());
    let original = facts(serde_json::from_str(&pc.oneshot_trapped("--json --activate all").stdout).unwrap());
    assert_eq!((run(&copy, "--activate all"), &original[1][0]["name"]), (original.clone(), &json!("Mended")));
    copy.pnpctl("doctor --root . --simulate machine.toml").ends(0, "0x213");
}

#[test]
fn the_daemon_captures_what_was_set_by_hand_and_what_was_saved() {
    let pc = Pc::new(&[card(1, "", ""), card(2, "", "")].concat());
    pc.configure("[[device]]\ncard = '01:01'\nindex = 0\nirq = 5");
    let first = pc.start("");
    pc.pnpctl("set 01:02.00 irq=10 static").ok();
    pc.pnpctl("set 01:02.01 io=0x208 static").ok();
    first.stop();
    pc.reboot();
    let _daemon = pc.start("");
    pc.pnpctl("set 01:01.00 irq=7").ok();
    pc.pnpctl("disable 01:02.01").ok();
    let capture = pc.pnpctl("capture").ok().to_owned();
    assert_eq!(run(&Pc::new(&capture), ""), facts(pc.pnpctl("list --json").json()), "{capture}");
    assert_eq!(pc.pnpctl("capture --json").json()["machine_file"], capture);

    pc.configure("[[quirk]]\nmatch = 'ABC0100'\nirq = 3");
    assert_eq!(pc.pnpctl("capture").ok(), capture, "only what is in force counts");
    pc.pnpctl("capture --output missing/copy.toml").ends(1, "cannot write missing/copy.toml");
}

#[test]
fn a_machine_that_cannot_be_read_is_not_passed_off_as_empty() {
    let pc = Pc::new(&(card(1, "", "") + "[bus]\ndeny = true"));
    let capture = || pc.pnpctl("capture --root . --simulate machine.toml");
    capture().ends(0, "warning: the capture has no cards");
    Pc::new(capture().ok()).oneshot("").ends(1, "no access to I/O ports");
    pc.configure("dma = ");
    capture().ends(2, "pnpd.toml:1");
    pc.configure("");
    fs::remove_dir_all(pc.path("run")).unwrap();
    pc.write("run", "");
    capture().ends(1, "cannot take the lock");
}

#[test]
fn a_version_1_capture_still_gives_its_plan() {
    let report = Pc::new(VERSION_1).oneshot("--json").json();
    let line = |device: &Value| {
        let values = device["resources"]
            .as_array()
            .unwrap()
            .iter()
            .map(|one| format!(" {:x}", one["first"].as_u64().unwrap()));
        format!("{}{}", device["address"].as_str().unwrap(), values.collect::<String>())
    };
    let lines: Vec<_> = report["devices"].as_array().unwrap().iter().map(line).collect();
    let plan = [
        "00:0c 3f8 4",
        "00:0f",
        "01:01.00 240 330 388 9 3 5",
        "01:01.01",
        "01:02.00 300 a",
        "01:03.00 3e8 3",
    ];
    assert_eq!(lines, plan);
    let later = Pc::new("");
    later.write("machine.toml", VERSION_1.replace("version = 1", "version = 2"));
    later.oneshot("").ends(2, "format version 2");
}

#[test]
fn a_machine_file_reads_the_same_as_people_type_it() {
    let clean = "version = 1\n[[card]]\nid = 'ABC00e4'\n[[card.device]]\nids = ['PNPb003']\nactive = true\n\
                 options = 'port 0x220-0x240, align 0x1f, size 16\\nirq 5'\nio = [0x220]\nregisters = [[0x70, 5]]\n\
                 [bus]\nforwarded = ['0x200-0x2ff', '0xa79-0xa79']\nlegacy = [{ io = '0x273-0x273' }]\n\
                 [[settings]]\nreserve_irq = [5]\n"
        .replace('\'', "\"");
    let changes = [
        ("version = 1", "\u{feff}version = '1'"),
        ("[[card]]\n", "[card]\r\nserial = -1\r\n"),
        ("[[card.device]]", "[card.device]"),
        ("ABC00e4", "abc00E4"),
        (r#"["PNPb003"]"#, "'pnpB003'"),
        ("port 0x220", "PORT 0X220"),
        ("[0x220]", "'220h'"),
        ("[[0x70, 5]]", "{ 0X70 = '5' }"),
        (r#""0xa79-0xa79""#, "0XA79"),
        (r#""0x273-0x273""#, "0x273"),
        ("[[settings]]", "[settings]"),
    ];
    let typed = changes.iter().fold(clean.clone(), |text, (from, to)| text.replacen(from, to, 1));
    let pc = Pc::new(&clean);
    let expected = run(&pc, "");
    assert_eq!(expected[1][0]["problem"], "irregular", "its IRQ is reserved");
    pc.write("machine.toml", typed);
    assert_eq!(run(&pc, ""), expected);
}

#[test]
fn a_machine_file_past_a_limit_is_refused() {
    let pc = Pc::new("");
    let cases = [
        (format!("[[host.user]]\nname = 'a'\nirq = [{}]", "5,".repeat(4097)), "4096 resources"),
        ("[[settings]]\n".repeat(1025), "more than 1024 [[settings]]"),
        ("[[card]]\nid = 'ABC0001'\n".repeat(256), "more than the 255"),
        ("[[card]]\nid = 'ABC0001'\nname = 'Звук'".into(), "only Latin-1"),
        ("[[card]]\nid = 'ABC0001'\n[[card.device]]\ndsp_version = 4.10".into(), "quotes and all"),
        (
            "[[choice]]\nid = 'ABC0001'\nstate = 'saved'\nasks = { disable = true, irq = 5 }".into(),
            "`disable`",
        ),
    ];
    for (text, why) in cases {
        pc.write("machine.toml", text);
        pc.oneshot("").ends(2, why);
    }
    pc.write("machine.toml", "");
    pc.oneshot("").ends(0, "machine.toml is empty");
}
