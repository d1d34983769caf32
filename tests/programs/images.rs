//! Card images: `dump`, `decode`, `encode`, and replacement images in the configuration.

use std::{
    fs::{self, File},
    io::Read,
};

use serde_json::{Value, json};

use crate::pc::{EXAMPLE, Pc, Ran};

const DESCRIPTION: &str = "id = 'PXQ5409'\nserial = 0x04000100\nname = 'Modem'\n\
                           [[device]]\nid = 'PNP0501'\noptions = '''\nport 0x2f8, size 8\nirq 3\n'''";
/// The identifier is the specification's own example (§B.2).
const IMAGE: &str = "4311540900010004dc 0a1000 8205004d6f64656d 1541d0050100 4701f802f8020108 220800 7959";

fn image() -> Vec<u8> {
    hex::decode(IMAGE.replace(' ', "")).unwrap()
}

fn run(command: &str, content: impl AsRef<[u8]>) -> Ran {
    let pc = Pc::new("");
    pc.write("file", content);
    pc.pnpctl(&format!("{command} file"))
}

fn decoded(content: impl AsRef<[u8]>) -> Value {
    let ran = run("decode --json", content);
    ran.ok();
    ran.json()
}

fn column(list: &Value, key: &str) -> Value {
    list.as_array().unwrap().iter().map(|item| item[key].clone()).collect()
}

#[test]
fn encode_builds_the_image_and_repairs_checksums() {
    let in_machine_file = format!("[[card]]\n{}", DESCRIPTION.replace("[[device]]", "[[card.device]]"));
    let damaged = format!("data = '{}'", IMAGE.replace("04dc", "0400").replace("7959", "7901"));
    for description in [DESCRIPTION, &in_machine_file, &damaged] {
        assert_eq!(run("encode --json", description).json()["resource_data"], hex::encode(image()));
    }
    run("encode", DESCRIPTION.replace("irq 3", "irq 33")).ends(2, "file:8:1");
    run("encode", DESCRIPTION.replace("Modem", "Модем")).ends(2, "outside Latin-1");
    run("encode", EXAMPLE).ends(2, "choose one with --card 1 to --card 3");
    run("encode --card 0", in_machine_file).ends(2, "only one card");
}

#[test]
fn decode_explains_each_tag() {
    let json = decoded(image());
    assert_eq!(column(&json["tags"], "offset"), json!([0, 9, 12, 20, 26, 34, 37]));
    assert_eq!(
        column(&json["tags"], "type"),
        json!(["identifier", "version", "name", "device", "io", "irq", "end"])
    );
    assert_eq!(json["identifier_checksum"], json!({"given": 0xdc, "computed": 0xdc, "valid": true}));
    assert_eq!((&json["id"], &json["departures"]), (&json!("PXQ5409"), &json!([])));
    let ran = run("decode --strict", image());
    let line = ran.ok().lines().find(|line| line.starts_with("0x0022")).unwrap();
    assert_eq!(line.split_whitespace().collect::<Vec<_>>(), ["0x0022", "22", "08", "00", "irq", "3"]);
}

#[test]
fn decode_finds_the_image_in_a_whole_eeprom_in_any_order() {
    let whole = [&[0xa5, 0x0a, 0x10][..], &image(), &[0xff; 22]].concat();
    let words = |change: fn(u16) -> u16| -> Vec<u8> {
        whole.as_chunks().0.iter().flat_map(|word| change(u16::from_le_bytes(*word)).to_le_bytes()).collect()
    };
    let utf16 = format!("\u{feff}{}\r\n", hex::encode_upper(&whole))
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    for (content, order) in [
        (whole.clone(), "plain"),
        (utf16, "plain"),
        (words(u16::swap_bytes), "swapped"),
        (words(u16::reverse_bits), "bit-reversed"),
    ] {
        let json = decoded(content);
        let found: Value = ["offset", "length", "trailing", "byte_order"].map(|key| json[key].clone()).into();
        assert_eq!(found, json!([3, 39, 22, order]));
        assert_eq!(json["tags"][2]["offset"], 12);
    }
}

#[test]
fn damage_is_reported_and_is_no_usage_error() {
    let wrong_sums = IMAGE.replace("04dc", "04dd").replace("7959", "795a");
    let json = decoded(&wrong_sums);
    assert_eq!(column(&json["departures"], "offset"), json!([8, 37]));
    assert_eq!(json["end_checksum"], json!({"given": 0x5a, "computed": 0x59, "valid": false}));
    run("decode --strict", &wrong_sums).ends(1, "0xdd, wrong: it should be 0xdc");
    run("decode --strict", IMAGE.replace("7959", "7900")).ends(0, "always passes");

    let json = decoded(&image()[..30]);
    assert_eq!(column(&json["departures"], "offset"), json!([26]));
    assert_eq!((&json["tags"][4]["type"], &json["end_checksum"]), (&json!("unreadable"), &Value::Null));
    assert!(!run("decode", IMAGE.replace("4d6f64", "1b5b48")).ok().contains('\u{1b}'));
}

#[test]
fn a_file_without_an_image_is_refused() {
    run("decode", "").ends(2, "shorter than a serial identifier");
    let by_chance = [&[0x55; 1000][..], &image()[..11], &[0; 20]].concat();
    run("decode", by_chance).ends(2, "nothing in it looks like");
    run("decode", [0xff; 256]).ends(2, "blank chip");
    run("decode", &image()[9..]).ends(2, "identifier before the tags is missing");
    run("decode", IMAGE.replace("0a1000", "0a1O00")).ends(2, "file:1:20");
}

#[test]
fn dump_saves_the_exact_bytes_and_shows_a_terminal_hex() {
    let card = format!("[[card]]\ndata = '{}'", IMAGE.replace("7959", "795a"));
    let (pc, exact) = (Pc::new(&card), [&image()[..38], &[0x5a]].concat());
    let _daemon = pc.start("");
    assert_eq!(pc.client("dump 01:01").output().unwrap().stdout, exact);
    pc.pnpctl("dump pxq5409 --output card.bin").ends(0, "the end checksum");
    assert_eq!(fs::read(pc.path("card.bin")).unwrap(), exact);
    pc.pnpctl("dump 01:02 --output card.bin").ends(1, "there is no card 01:02");
    assert_eq!(fs::read(pc.path("card.bin")).unwrap(), exact);

    // A terminal echoes what is written to its master side.
    let mut terminal = File::options().read(true).write(true).open("/dev/ptmx").unwrap();
    Ran::of(pc.client("dump 01:01").stdout(terminal.try_clone().unwrap())).ok();
    let mut shown = [0; 11];
    terminal.read_exact(&mut shown).unwrap();
    assert_eq!(&shown, b"43 11 54 09");
}

#[test]
fn an_image_key_may_name_a_whole_eeprom_in_hex() {
    let pc = Pc::new(&format!("[[card]]\ndata = '{} ffffff'", &IMAGE[..25]));
    pc.write("etc/pnpd/modem.hex", format!("# from the programmer\r\na5 59 {IMAGE} ff ff"));
    pc.configure("[[card]]\nmatch = 'PXQ5409'\nimage = 'modem.hex'");
    assert_eq!(pc.oneshot("--json").json()["devices"][0]["ids"], json!(["PNP0501"]));
    pc.write("etc/pnpd/card.toml", "image = 'modem.hex'");
    assert_eq!(pc.pnpctl("encode --json etc/pnpd/card.toml").json()["resource_data"], hex::encode(image()));
}
