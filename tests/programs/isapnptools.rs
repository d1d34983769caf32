//! Moving from isapnptools and back: `import`, `export` and `isapnp.gone`.

use std::fs::File;

use pnpd::internals::simulator::isa::Report;
use serde_json::json;

use crate::pc::{EXAMPLE, Pc, Ran};

const OLD: &str = "# Müller's PC
(READPORT 0x03bb)
(ISOLATE PRESERVE)
(CONFIGURE XPL0300/1001 (LD 0
  (INT 0 (IRQ 7 (MODE +E))) (DMA 0 (CHANNEL 3))
  (IO 0 (SIZE 16) (BASE 0x0240))
  (REG 0xf0 (POKE 0x5a))
  (ACT Y)
  (REG 7 (POKE 1)) (IO 0 (BASE 0x0200)) (IO 1 (SIZE 4) (BASE 0x0a00)) (ACT Y)
))
(CONFIGURE xpl0100/#1 (LD 0 (IO 0 (BASE 0x0300)) (INT 0 (IRQ 15 (MODE -L))) (ACT Y)))
(CONFIGURE XPL0999/-1 (LD 0 (IO 0 (BASE 0x0240)) (ACT Y)))
(CSN 3 (LD 0 (IO 0 (BASE 0x02e8)) (INT 0 (IRQ 5)) (ACT Y)
";

/// Imports a script, and applies it to the cards.
fn apply(pc: &Pc, script: &str) -> Report {
    pc.write("old.conf", script);
    pc.configure(pc.pnpctl("import old.conf").ok());
    let ran = pc.oneshot_trapped("");
    assert!(ran.status.success(), "{}", ran.stderr);
    ran.report
}

#[test]
fn an_import_gives_each_device_what_the_file_gave_it_and_no_more() {
    let report = apply(&Pc::new(EXAMPLE), OLD);
    let devices: Vec<_> = report.cards.iter().flat_map(|card| &card.devices).collect();
    let values: Vec<_> = devices.iter().map(|d| (d.active, &d.io[..3], d.irq, d.dma)).collect();
    assert_eq!(
        values,
        [
            (true, &[0x240, 0, 0][..], [7, 0], [3, 4]),
            (true, &[0x200, 0xa00, 0], [0, 0], [4, 4]),
            (true, &[0x300, 0, 0], [15, 0], [4, 4]),
            (true, &[0x2e8, 0, 0], [5, 0], [4, 4]),
        ]
    );
    assert!(report.touched.contains(&0x3bb));
    assert_eq!((devices[0].registers[0xf0], devices[2].registers[0x71]), (0x5a, 0x01));
}

#[test]
fn a_wavetable_gets_all_its_ranges_although_the_file_names_one() {
    let card = "[[card]]\nid = 'CTL0039'\n[[card.device]]\nid = 'CTL0021'\n\
                options = 'port 0x620-0x680, align 0x1f, size 4'";
    let report = apply(&Pc::new(card), "(CONFIGURE CTL0039/-1 (LD 0 (IO 0 (BASE 0x640)) (ACT Y)))");
    assert_eq!(report.cards[0].devices[0].io[..4], [0x640, 0xa40, 0xe40, 0]);
}

#[test]
fn a_channel_that_is_not_offered_is_given_with_a_warning_and_a_held_line_never() {
    let pc = Pc::new(EXAMPLE);
    let run = |values: &str| {
        pc.write("old.conf", format!("(CONFIGURE XPL0300/1001 (LD 0 (IO 0 (BASE 0x220)) {values} (ACT Y)))"));
        pc.configure(pc.pnpctl("import old.conf").ok());
        pc.oneshot("")
    };
    run("(INT 0 (IRQ 14)) (DMA 0 (CHANNEL 1))").ends(3, "ata_piix");
    run("(INT 0 (IRQ 5)) (DMA 0 (CHANNEL 6))").ends(0, "not offer");
}

#[test]
fn a_file_reads_the_same_however_it_was_saved() {
    let pc = Pc::new("");
    let import = |content: &[u8]| {
        pc.write("old.conf", content);
        Ran::of(pc.client("import -").stdin(File::open(pc.path("old.conf")).unwrap()))
    };
    let clean = import(OLD.as_bytes());
    let note = "line 3: ISOLATE is left out";
    assert!(clean.ok().contains(note) && clean.stderr.contains(note), "{clean:#?}");
    let dos = OLD.replace('\n', "\r\n");
    for content in [
        format!("\u{feff}{dos}\u{1a}").into_bytes(),
        dos.chars().map(|c| u8::try_from(c).unwrap()).collect(),
        format!("\u{feff}{dos}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        OLD.to_lowercase().into_bytes(),
        OLD.to_uppercase().into_bytes(),
    ] {
        assert_eq!(import(&content).ok(), clean.ok());
    }
    assert_eq!(pc.pnpctl("import --json old.conf").json()["notes"][0]["lines"], json!([3]));
}

#[test]
fn a_mistake_gives_its_place_and_no_configuration() {
    let pc = Pc::new("");
    pc.write("old.conf", OLD.replace("(REG 0xf0", "<P>(REG 0xf0"));
    let ran = pc.pnpctl("import old.conf");
    ran.ends(2, "old.conf:7:3: expected `(` or `)`, found `<`");
    assert_eq!(ran.stdout, "");
    pc.pnpctl("import missing.conf").ends(2, "cannot read missing.conf");
    Ran::of(pc.client("import -").stdin(File::open("/dev/zero").unwrap())).ends(2, "limit of 1 MiB");
}

#[test]
fn isapnp_gone_is_honoured_past_a_bad_line() {
    let pc = Pc::new(EXAMPLE);
    pc.write("etc/isapnp.gone", "# jumpered\r\nPORT 0x300\r\nirq 5\r\n");
    pc.configure("[[device]]\nmatch = 'XPL0301'\nirq = 5");
    let ran = pc.oneshot("");
    ran.ends(3, "reserved in isapnp.gone line 3");
    ran.ends(3, "isapnp.gone:2:1: expected `IO`");
    pc.pnpctl("import etc/isapnp.gone").ends(2, "isapnp.gone:2:1");
}

#[test]
fn an_export_sets_the_same_registers_again() {
    let odd_card = r#"
        [[card]]
        id = "GRV0001"
        serial = 0xfffffff0
        name = "A \"quoted\" name"
        [[card.device]]
        name = "\")(ACT N)"
        options = "irq 10,15 Low-Level\nMemory 0xd0000-0xd8000, align 0x4000, size 0x4000, 16-bit"
        [[card.device]]
        options = "Memory 0x1000000, size 0x10000, range-length"
    "#;
    let machine = EXAMPLE.replace("# What the kernel", &format!("{odd_card}\n#"));
    let pc = Pc::new(&machine);
    let daemon = pc.start_trapped("--activate all");
    pc.pnpctl("disable XPL0302").ok();
    pc.pnpctl("manual XPL0301 3").ok();
    let script = pc.pnpctl("export").ok().to_owned();
    let spare = "(REG 0x62 (POKE 0x00))";
    for line in [spare, "(READPORT 0x0273)", "GRV0001/-16 ", "(MODE -L)", "(REG 0xf2 (POKE 0xff))"] {
        assert!(script.contains(line), "{line}: {script}");
    }
    let registers = |report: Report| {
        let devices = report.cards.into_iter().flat_map(|card| card.devices);
        devices.map(|device| device.active.then_some(device.registers)).collect::<Vec<_>>()
    };
    let before = registers(daemon.report());
    assert_eq!(before.iter().flatten().count(), 5);
    assert_eq!(registers(apply(&Pc::new(&machine), &script)), before);
}
