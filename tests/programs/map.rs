//! `pnpctl map`.

use serde_json::{Value, json};

use crate::pc::{EXAMPLE, Pc, Ran};

const EXAMPLE_MAP: &str = "\
IRQ, free: 9 15
   0  the system timer                    8  the real-time clock
   1  the keyboard                        9  .
   2  the cascade                        10  01:02.00 Ethernet
   3  01:03.00 56K fax modem             11  uhci_hcd
   4  00:0c 16550A serial port           12  i8042
   5  01:01.00 Audio                     13  the coprocessor
   6  00:0f PC standard floppy disk ...  14  ata_piix
   7  reserved in pnpd.toml line 2       15  .

DMA, free: 0 3 6 7
   0  .                                   4  the cascade
   1  01:01.00 Audio                      5  01:01.00 Audio
   2  00:0f PC standard floppy disk ...   6  .
   3  .                                   7  .

Ports
        +0       +20      +40      +60      +80      +a0      +c0      +e0
  0x100 ........ ........ ........ ........ ........ ........ ........ ....aa..
  0x200 AA...... BBBB.... CCCCCCCC ....#.#. ........ ........ ........ ......DD
  0x300 bbbbbbbb ....B... ........ ........ ..B..... ........ cccccccc ....EEFF
        +0       +80      +100     +180     +200     +280     +300     +380
  0x400 ........ ........ ........ ........ ....~~.. ........ ........ ........
  0x800 ........ ........ ........ ........ ....~~.# ........ ........ ........
  0xc00 ........ ........ ........ ........ ....~~.. ........ ........ ........
        . free   # system   ~ alias of a 10-bit range
  a ata_piix                                0x1f0-0x1f7 0x3f6
  A 01:01.01 Game port                      0x200-0x207
  B 01:01.00 Audio                          0x220-0x22f 0x330-0x331 0x388-0x38b
  C 01:02.00 Ethernet                       0x240-0x25f (10-bit)
  # ISA Plug and Play, as its read port     0x273
  # ISA Plug and Play                       0x279 0xa79
  D 01:03.00 56K fax modem                  0x2f8-0x2ff
  b reserved in pnpd.toml line 1            0x300-0x31f
  c vga                                     0x3c0-0x3df
  E 00:0f PC standard floppy disk contr...  0x3f0-0x3f5 0x3f7
  F 00:0c 16550A serial port                0x3f8-0x3ff
  Free to 0x3ff: 0x100-0x1ef 0x1f8-0x1ff 0x208-0x21f 0x230-0x23f 0x260-0x272
                 0x274-0x278 0x27a-0x2f7 0x320-0x32f 0x332-0x387 0x38c-0x3bf
                 0x3e0-0x3ef

Upper memory
        +0       +4000    +8000    +c000    +10000   +14000   +18000   +1c000
0xa0000 ######## ######## ######## ######## ######## ######## ######## ########
0xc0000 aaaaaaaa aaaaaaaa ........ ........ ........ ........ ........ ........
0xe0000 ........ ........ ........ ........ ######## ######## ######## ########
        . free   # system
  # base and video memory                   0x0-0xbffff
  a vga                                     0xc0000-0xc7fff
  # the system BIOS                         0xf0000-0xfffff
  Free to 0xfffff: 0xc8000-0xeffff
";

/// The example machine with more on it.
fn example_with(users: impl IntoIterator<Item = String>) -> Pc {
    Pc::new(
        &users.into_iter().fold(EXAMPLE.to_owned(), |all, user| format!("{all}\n[[host.user]]\n{user}\n")),
    )
}

#[track_caller]
fn assert_has(map: &str, lines: &[&str]) {
    let squeeze = |line: &str| line.split_whitespace().collect::<Vec<_>>().join(" ");
    for line in lines {
        assert!(map.lines().any(|own| squeeze(own) == *line), "no `{line}` in:\n{map}");
    }
}

#[test]
fn the_example_machine_is_drawn() {
    let pc = Pc::new(EXAMPLE);
    pc.configure("reserve_io = '0x300-0x31f'\nreserve_irq = 7");
    let _daemon = pc.start("--activate all");
    assert_eq!(pc.pnpctl("map").ok(), EXAMPLE_MAP);
}

#[test]
fn a_bridge_s_windows_are_drawn() {
    let pc = Pc::new(EXAMPLE);
    pc.configure("[isa]\nforwarded = ['0x200-0x27f', '0x388-0x38b', '0xa00-0xaff']");
    let _daemon = pc.start("");
    assert_has(
        pc.pnpctl("map").ok(),
        &[
            "0x200 ........ ........ ........ ....#.#. -------- -------- -------- --------",
            "0x800 -------- -------- -------- -------- .......# ........ -------- --------",
            ". free # system - not forwarded",
            "The bridge forwards: 0x200-0x27f 0x388-0x38b 0xa00-0xaff",
            "Free to 0x3ff: 0x200-0x272 0x274-0x278 0x27a-0x27f 0x388-0x38b",
        ],
    );
    assert_eq!(pc.pnpctl("map --json").json()["io"]["forwarded"][1], json!({"first": 0x388, "last": 0x38b}));
}

#[test]
fn a_device_s_driver_and_a_stranger_are_told_apart() {
    let pc = example_with(
        ["name = 'serial'\nio = '0x3f8-0x3ff'\nirq = 4", "name = 'eth0'\nirq = 4"].map(String::from),
    );
    let _daemon = pc.start("");
    let map = pc.pnpctl("map");
    assert_has(
        map.ok(),
        &["4 00:0c 16550A ... [serial] +1 more 12 i8042", "A 00:0c 16550A serial port [serial] 0x3f8-0x3ff"],
    );
    assert_eq!(map.ok().matches("0x3f8-0x3ff").count(), 1);
    assert_has(pc.pnpctl("map --all").ok(), &["4 00:0c 16550A serial port [serial]", "4 eth0", "4 serial"]);
}

#[test]
fn a_busy_machine_s_map_is_short_unless_all_is_asked_for() {
    let high = (0..60).map(|n| format!("name = 'pci{n}'\nio = '{:#x},0x20'", 0xc000 + n * 0x40));
    let nested = (0..16).map(|n| format!("name = 'part{n}'\nio = '{:#x},4'", 0x400 + n * 8));
    let pc = example_with(high.chain(nested).chain(["name = 'chipset'\nio = '0x400-0x47f'".into()]));
    let _daemon = pc.start("");
    let (brief, full) = (pc.pnpctl("map"), pc.pnpctl("map --all"));
    assert_has(brief.ok(), &["c chipset 0x400-0x47f", "and 60 higher up, which --all lists"]);
    assert!(brief.ok().lines().count() < 50 && !brief.ok().contains("part"), "{}", brief.ok());
    assert_has(full.ok(), &["# the motherboard 0x0-0xff", "e part1 0x408-0x40b", "* pci59 0xcec0-0xcedf"]);
}

#[test]
fn no_name_breaks_the_page() {
    let names = ["w".repeat(300), "\u{754c}\u{e9}".repeat(50), r"\u001b[2J\r\n\t\u202e".repeat(9)];
    let user = |(n, name): (usize, &String)| {
        let ports: Vec<_> = (0..20).map(|k| format!("{:#x}", 0x100 + n * 0x40 + k * 2)).collect();
        format!("name = \"{name}\"\nirq = [{}, 15]\ndma = 7\nio = {ports:?}\nmem = '0xd{n}000,0x1000'", n + 3)
    };
    let long = "x".repeat(100);
    let users = names.iter().enumerate().map(user).chain([format!("name = '{long}'\nio = '0x3f8'")]);
    let pc = example_with(users);
    pc.write(&format!("etc/pnpd/conf.d/{long}.toml"), "reserve_mem = '0xf00000-0xffffff'\nreserve_dma = 6");
    let _daemon = pc.start("--activate all");
    for words in ["map", "map --all"] {
        let map = pc.pnpctl(words);
        assert!(map.ok().contains("www...") && map.ok().contains("0xf00000-0xffffff"), "{}", map.ok());
        for line in map.ok().split('\n') {
            assert!(line.len() <= 79 && line.bytes().all(|byte| (b' '..=b'~').contains(&byte)), "{line:?}");
        }
    }
}

#[test]
fn what_could_not_be_learnt_is_said() {
    let pc = Pc::new(EXAMPLE);
    pc.write("proc/ioports", "0000-0000 : dma1\n0000-0000 : serial\n");
    let _daemon = pc.start_trapped("");
    pc.pnpctl("map").ends(0, "\n! /proc/ioports shows every address as 0");
    assert_eq!(pc.pnpctl("map --json").json()["problems"][0]["code"], "unknown");
}

#[test]
fn colour_on_a_terminal_adds_nothing_but_colour() {
    let pc = Pc::new(EXAMPLE);
    let _daemon = pc.start("--activate all");
    let mut terminal = pc.command("script", "--quiet --return /dev/null --command");
    terminal.arg(r#""$PNPCTL" --user map"#).env("PNPCTL", env!("CARGO_BIN_EXE_pnpctl"));
    let coloured = Ran::of(terminal.env("TERM", "vt220").env("SHELL", "/bin/sh").env_remove("NO_COLOR"));
    assert!(coloured.ok().contains("\x1b[32m"));
    let uncoloured = format!("m{}", coloured.ok());
    let uncoloured: String = uncoloured.split('\x1b').map(|piece| piece.split_once('m').unwrap().1).collect();
    assert!(uncoloured.lines().map(str::trim_end).eq(pc.pnpctl("map").ok().lines()), "{uncoloured}");
}

#[test]
fn json_accounts_for_every_port() {
    let pc = Pc::new(EXAMPLE);
    let _daemon = pc.start("--activate all");
    let map = pc.pnpctl("map --json").json();
    let audio = json!({"type": "device", "address": "01:01.00", "name": "Audio"});
    assert_eq!(map["irq"][5], json!({"number": 5, "free": false, "holders": [audio]}));
    assert_eq!(map["dma"][7], json!({"number": 7, "free": true, "holders": []}));
    assert_eq!((&map["irq"][15]["number"], &map["io"]["forwarded"]), (&json!(15), &Value::Null));
    assert_eq!(map["mem"]["free"], json!([{"first": 0xc8000, "last": 0xeffff}]));
    let list = |key: &str| map["io"][key].as_array().unwrap();
    assert!(
        list("taken")
            .contains(&json!({"first": 0x220, "last": 0x22f, "holder": audio, "decodes_10_bits": false}))
    );

    let ports = |range: &Value| range["first"].as_u64().unwrap()..=range["last"].as_u64().unwrap();
    let free: Vec<_> = list("free").iter().map(ports).collect();
    let taken: Vec<_> =
        list("taken").iter().map(|range| (ports(range), range["decodes_10_bits"] == true)).collect();
    assert!(taken.iter().any(|(_, ten_bits)| *ten_bits));
    for port in 0..=0xffff {
        let is_taken = taken
            .iter()
            .any(|(range, ten_bits)| range.contains(&if *ten_bits { port % 0x400 } else { port }));
        assert_ne!(is_taken, free.iter().any(|range| range.contains(&port)), "{port:#x}");
    }
}
