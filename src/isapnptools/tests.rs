use proptest::{prelude::*, test_runner::RngSeed};

use super::{import::Import, *};
use crate::{config::Config, input::Source};

/// The import, which must be a valid configuration.
fn imported(text: &str) -> Import {
    let result = import(&Source::new("old", text)).unwrap_or_else(|error| panic!("{error}"));
    let read = Config::default().add(&Source::new("new", &result.toml));
    read.unwrap_or_else(|error| panic!("{error}\n{}", result.toml));
    result
}

/// The lines of the import that are in force, joined by `; `.
fn keys(text: &str) -> String {
    let routine = ["", "[[device]]", "exact = true", "unlisted = true"];
    let toml = imported(text).toml;
    let lines = toml.lines().filter(|line| !line.starts_with('#') && !routine.contains(line));
    lines.collect::<Vec<_>>().join("; ")
}

fn block(body: &str) -> String {
    format!("(CONFIGURE XYZ0001/7 (LD 0 {body}))")
}

#[test]
fn settings_become_keys() {
    for (body, expected) in [
        ("(IO 0 (SIZE 16) (BASE 0x220)) (IO 2 (BASE 904))", r#"io = ["0x220-0x22f", "none", 0x388]"#),
        ("(IO 0 (BASE 0)) (IO 1 (BASE 0X530)) (IO 2 (BASE 0388h))", r#"io = ["none", 0x530, 0x388]"#),
        ("(io1(base 01040 size 2)) (IO (BASE 0x240)) ()", r#"io = ["none", "0x240-0x241"]"#),
        ("(IO 0 (SIZE 32) (BASE 0xfff0))", "io = [0xfff0]"),
        ("(INT 0 (IRQ 2 (MODE +E))) (INT 1 (IRQ 0))", r#"irq = [9, "none"]"#),
        ("(INT 0 (IRQ 11 (MODE -l)))", "irq = [11]; registers = [[0x71, 0x01]]"),
        ("(INT 0 (IRQ 3 (MODE -L))) (INT 0 (IRQ 5 (MODE +E)))", "irq = [5]"),
        ("(DMA 0 (CHANNEL 0)) (DMA 1 (CHANNEL 4))", r#"dma = [0, "none"]"#),
        ("(DMA 0 (CHANNEL 1)) (DMA 1 (CHANNEL 1))", "dma = [1]; registers = [[0x75, 0x01]]"),
        ("(MEM 0 (BASE 0x0d8000))", "mem = [0xd8000]"),
        (
            "(MEM 0 (BASE 0xc8000) (MODE wu) (UPPER 0xcc000))",
            r#"mem = ["0xc8000-0xcbfff"]; registers = [[0x42, 0x03], [0x43, 0x0c], [0x44, 0xc0]]"#,
        ),
        (
            "(MEM 0 (BASE 0xc8000) (MODE br) (UPPER 0xffc000))",
            r#"mem = ["0xc8000-0xcbfff"]; registers = [[0x42, 0x00], [0x43, 0xff], [0x44, 0xc0]]"#,
        ),
        ("(REG 0x60 (POKE 2)) (REG 0x61 (POKE 0x40)) (REG 0x70 (POKE 7))", "io = [0x240]; irq = [7]"),
        ("(REG 0x76 (POKE 1) 0x77 (POKE 0x20))", "mem = [0x1200000]"),
        ("(REG 0xf0 (POKE 1) (POKE 2)) (REG 0x31 (POKE 0))", "registers = [[0xf0, 0x01], [0xf0, 0x02]]"),
    ] {
        let expected = format!(r#"card = "XYZ0001"; serial = 7; index = 0; {expected}"#);
        assert_eq!(keys(&block(&format!("(ACT N) {body} (ACTY)"))), expected);
    }
}

#[test]
fn cards_are_named_in_every_way() {
    for (name, expected) in [
        ("CONFIGURE xyz00AB/-1", r#""XYZ00ab"; serial = -1"#),
        ("CONFIGURE XYZ0001/18446744073709551615", r#""XYZ0001"; serial = -1"#),
        ("CONFIGURE XYZ0001/18446744071562067969", r#""XYZ0001"; serial = 2147483649"#),
        ("CONFIGURE XYZ0001/-2", r#""XYZ0001"; serial = 4294967294"#),
        ("CONFIGURE XYZ0001/010# comment\n", r#""XYZ0001"; serial = 8"#),
        (r"CONFIGURE @\@0001/#2", r"'@\@0001'; nth = 2"),
        ("CSN 10", r#""01:0a""#),
    ] {
        assert_eq!(keys(&format!("({name} (LD 1 (ACT Y)))")), format!("card = {expected}; index = 1"));
    }
}

#[test]
fn blocks_merge_and_a_poke_changes_the_device() {
    let text = block("(IO 0 (BASE 0x220)) (REG 7 (POKE 2)) (IO 0 (BASE 0x620)) (REG 0x30 (POKE 1))")
        + &block("(INT 0 (IRQ 5)) (IO 0 (BASE 0x240)) (ACT Y)");
    let card = r#"card = "XYZ0001"; serial = 7"#;
    let expected = format!("{card}; index = 0; io = [0x240]; irq = [5]; {card}; index = 2; io = [0x620]");
    assert_eq!(keys(&text), expected);
}

#[test]
fn only_an_activated_device_gets_values() {
    assert_eq!(keys(&block("(NAME \"a (b) # c\nd\")")), "");
    assert_eq!(keys(&block("(IO 0 (BASE 0x220))")), "");
    assert!(keys(&block("(IO 0 (BASE 0x220)) (ACT Y) (ACT N)")).ends_with("index = 0; disable = true"));
    assert!(keys("(CSN 1 (LD 0 (IO 0 (BASE 0x220").ends_with("io = [0x220]"));
}

#[test]
fn the_read_port_is_kept_unless_a_device_covers_it() {
    assert_eq!(keys("(READPORT 0x3b8)(IGNORECRC)"), "[isa]; read_port = 0x3bb; accept_bad_checksum = true");
    assert!(keys(&format!("(READPORT 0x203){}", block("(IO 0 (BASE 0x200)) (ACT Y)"))).starts_with("card"));
}

#[test]
fn whatever_is_left_out_is_named() {
    for (text, named) in [
        ("(DEBUG)".into(), "DEBUG"),
        ("(VERBOSITY 2)".into(), "VERBOSITY"),
        ("(VERIFYLD N)".into(), "VERIFYLD"),
        ("(ISOLATE CLEAR)".into(), "never resets"),
        ("(IDENTIFY 1)".into(), "IDENTIFY"),
        (r#"(IDENTIFY-FORMAT "\"%v\"\\")"#.into(), "IDENTIFY-FORMAT"),
        ("(CONFLICT (IO FATAL)(IRQ WARNING))".into(), "CONFLICT"),
        ("(CSN 2)".into(), "CSN is left out"),
        ("(WAITFORKEY)".into(), "WAITFORKEY"),
        ("(CONFIGURE XYZ0001/1)".into(), "no logical device"),
        (block("(IO 0 (CHECK))"), "CHECK"),
        (block("(ACT (PEEK))"), "PEEK"),
        (block("(REG 2 (POKE 1))"), "register 0x02"),
        (block("(ACT Y) (REG 0xf0 (POKE 1))"), "after ACT Y"),
        (block("(IO 0 (BASE 0220))"), "octal"),
        (block("(IO 0 (BASE 0x220))"), "no ACT Y"),
        (block("(REG 0x60 (POKE 3))"), "only in part"),
        (block("(ACT Y)") + "(CSN 1 (LD 0 (ACT N)))", "in another way"),
        ("IRQ 3,4".into(), "`,4`"),
    ] {
        let Import { toml, notes } = imported(&text);
        let note = notes.iter().find(|note| note.message.contains(named));
        assert!(note.is_some_and(|note| toml.contains(&format!("# {note}\n"))), "{text}: {toml}");
    }
}

#[test]
fn a_mistake_has_a_line_and_a_column() {
    for (text, start) in [
        ("(ISOLATE)\n  <P>", "2:3: expected `(`, or `#` before a comment, found `<`"),
        ("(ISOLATE))", "1:10: expected `(`, as no bracket is open here"),
        ("(CSN 1 (LD 0\n(CSN 2", "2:2: expected `IO`, `INT`"),
        ("(CONFIGURE XYZ001/1)", "1:12: `XYZ001` is not an id"),
        ("(CONFIGURE XYZ0001)", "1:19: expected `/`"),
        ("(CONFIGURE XYZ0001/#0)", "1:21: a card's place must be from 1"),
        ("(CONFIGURE XYZ0001/99999999999999999999)", "1:20: `99999999999999999999` is not a number"),
        ("(READPORT 0x100)", "1:11: a read port must be from 0x203 to 0x3ff"),
        ("(CSN 1 (LD 0 (IO 8", "1:18: this index must be from 0 to 7"),
        ("(CSN 1 (LD 0 (IO 0 (BASE 3e8", "1:26: `3e8` is not a number"),
        ("(CSN 1 (LD 0 (IO 0 (BASE", "1:25: expected a number, found the end"),
        ("(CSN 1 (LD 0 (INT 0 (IRQ 16", "1:26: an IRQ must be"),
        ("(CSN 1 (LD 0 (MEM 0 (BASE 0xc8010", "1:27: a memory address must be a multiple"),
        ("(CSN 1 (LD 0 (NAME \"open", "1:20: this string is never closed"),
        (&"(".repeat(100_000), "1:2: expected `CONFIGURE`"),
        (&"(DEBUG)\n".repeat(70_000), "65537:2: more than 65536 statements"),
        (&format!("(CSN 1 (LD 0 (REG 0xf0 {}", "\n(POKE 1)".repeat(257)), "258:2: more than 256"),
        ("IRQ 5\nPORT 0x220", "2:1: expected `IO`"),
        ("IO 0x220,0", "1:4: 0 is not a usable size"),
        ("MEM 0xd0000", "1:12: memory needs a size"),
        ("IRQ\n", "1:4: expected a number"),
        ("DMA 8", "1:5: there is no DMA 8"),
        (&"IRQ 5\n".repeat(1025), "1025:6: more than 1024"),
    ] {
        let error = import(&Source::new("old", text)).unwrap_err();
        assert!(error.message().starts_with(&format!("old:{start}")), "{error}");
    }
}

#[test]
fn reservations_become_keys() {
    assert_eq!(
        keys("# COM1\n io 0x3f8\nIO 0x60 , 1 keyboard\nIRQ 2\nIRQ 012\nDMA 3\nMem 0xd0000,0x4000"),
        r#"reserve_io = ["0x3f8-0x3ff", "0x60-0x60"]; reserve_mem = ["0xd0000-0xd3fff"]; "#.to_owned()
            + "reserve_irq = [9, 10]; reserve_dma = [3]"
    );
}

fn any_setting() -> impl Strategy<Value = String> {
    prop_oneof![
        any::<(u8, u8)>().prop_map(|(register, value)| format!("(REG {register} (POKE {value}))")),
        any::<(u16, u16)>().prop_map(|(base, size)| format!("(IO {} (BASE {base}) (SIZE {size}))", size % 8)),
        (0..4, 0..0x10000, "[BW][RU]", 0..0x10000).prop_map(|(index, base, mode, upper)| {
            format!("(MEM {index} (BASE {base:#x}00) (MODE {mode}) (UPPER {upper:#x}00))")
        }),
        "\\(NAME \"[^\"]{0,6}\"\\)|\\(ACT [YN]\\)|[()#\n\"é]",
    ]
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn what_is_imported_is_a_valid_configuration(body in prop::collection::vec(any_setting(), 0..12)) {
        let text = block(&(body.concat() + "(ACT Y)"));
        match import(&Source::new("old", &text)) {
            Ok(_) => drop(imported(&text)),
            Err(error) => prop_assert!(error.message().starts_with("old:")),
        }
    }
}
