use std::fs;

use super::*;
use crate::{
    host::Root,
    input::Source,
    resource::{Kind, Options, Span},
};

fn read(text: &str) -> Result<Config, String> {
    let mut config = Config::built_in().unwrap();
    config.add(&Source::new("/etc/pnpd/pnpd.toml", text)).map_err(|error| error.to_string())?;
    Ok(config)
}

fn reserved(config: &Config) -> Vec<String> {
    config
        .reservations
        .iter()
        .map(|c| format!("{} {} {}", c.kind, c.kind.span_text(c.span), c.holder))
        .collect()
}

fn device(id: &str) -> Identity {
    let card = CardIdentity { id: "ABC0001".parse().unwrap(), serial: u32::MAX, nth: 2 };
    let ids = vec![id.parse().unwrap(), "PNP0501".parse().unwrap()];
    Identity { address: "01:03.01".parse().unwrap(), ids, card: Some(card) }
}

fn corrected(id: &str, text: &str) -> String {
    let quirks = Config::built_in().unwrap().quirks_for(&device(id));
    let mut options: Options = text.parse().unwrap();
    quirks.iter().for_each(|quirk| quirk.apply(&mut options));
    let mut again: Options = options.to_string().parse().unwrap();
    quirks.iter().for_each(|quirk| quirk.apply(&mut again));
    assert_eq!(again, options, "a second correction changed something");
    options.to_string().replace(", 16-bit address decoding", "")
}

#[test]
fn reservations_are_read_in_every_spelling() {
    let config =
        read("reserve_irq = 2\nreserve_dma = '0,3'\nreserve_io = ['0X300-31fh', '0x340,0x20', 0X201]")
            .unwrap();
    assert_eq!(
        reserved(&config),
        [
            "io 0x300-0x31f reserved in pnpd.toml line 3",
            "io 0x340-0x35f reserved in pnpd.toml line 3",
            "io 0x201-0x201 reserved in pnpd.toml line 3",
            "irq 9 reserved in pnpd.toml line 1",
            "dma 0 reserved in pnpd.toml line 2",
            "dma 3 reserved in pnpd.toml line 2",
        ]
    );
}

#[test]
fn a_mistake_is_shown_where_it_stands() {
    for (text, expected) in [
        ("reserve_irq = [5,\n 16]", "pnpd.toml:2:2: there is no IRQ 16; the highest is 15"),
        ("reserve_irq = [-1]", "pnpd.toml:1:16: `-1` is not a number"),
        ("reserve_io = [0x300, 0x20]", "pnpd.toml:1:22: 32 looks like a size"),
        ("reserve_io = '0x31f-0x300'", "pnpd.toml:1:14: `0x31f-0x300` ends before it starts"),
        ("reserve_mem = '0xd0000,0'", "pnpd.toml:1:15: 0 is not a usable size"),
        ("reserve_irqs = 5", "pnpd.toml:1:1: unknown field `reserve_irqs`"),
        ("activate = 'some'", "pnpd.toml:1:12: expected \"none\""),
        ("[isa]\nread_port = 0x270", "pnpd.toml:2:13: a read port lies in"),
        ("[isa]\nforwarded = []", "pnpd.toml:2:13: give 1 to 1024 windows"),
        ("[[device]]\nmatch = 'CTL45'", "pnpd.toml:2:9: `CTL45` is not an id"),
        ("[[device]]\nmatch = 'CTL0045'\nirk = 5", "pnpd.toml:3:1: unknown field `irk`"),
        ("[[device]]\nmatch = 'CTL0045'\ndma = [1, 8]", "pnpd.toml:3:11: there is no DMA 8"),
        ("[[device]]\nmatch = 'CTL0045'\nirq = [3, 4, 5]", "pnpd.toml:3:7: a device has at most 2"),
        ("\n[[device]]\nirq = 5", "pnpd.toml:2:1: this entry needs `match`"),
        ("[[device]]\nmatch = 'CTL0045'\nirq = 5\ndisable = true", "pnpd.toml:1:1: `disable` cannot go"),
        ("[[device]]\nmatch = 'CTL0045'\nregisters = [[2, 1]]", "pnpd.toml:3:13: registers below 0x20"),
        ("[[card]]\nmatch = 'CTL0045'\nimage = 'no.bin'", "pnpd.toml:3:9: cannot use /etc/pnpd/no.bin"),
    ] {
        let message = read(text).unwrap_err();
        assert!(message.contains(expected), "{text}\ngave {message}");
    }
}

#[test]
fn too_many_entries_are_refused() {
    let message = read(&"[[device]]\nmatch = 'ABC0001'\n".repeat(1025)).unwrap_err();
    assert!(message.contains(":2049:1: more than 1024 entries"), "{message}");
}

#[test]
fn an_entry_selects_by_every_key() {
    for (keys, selected) in [
        ("match = 'xyz00XX'", true),
        ("match = ['ABC1234', 'PNP0501']", true),
        ("match = 'ABC0001'", false),
        ("card = 'ABC0001'\nserial = -1\nindex = 1\nnth = 2", true),
        ("card = '01:03'", true),
        ("card = '01:02'", false),
        ("match = 'XYZ0010'\nserial = 7", false),
        ("match = 'XYZ0010'\nindex = 0", false),
        ("match = 'XYZ0010'\nnth = 1", false),
    ] {
        let config = read(&format!("[[device]]\n{keys}")).unwrap();
        assert_eq!(config.entry_for(&device("XYZ0010")).is_some(), selected, "{keys}");
    }
}

#[test]
fn a_choice_survives_being_written_down() {
    let text = "io = ['220h', 'any', '0x388-0x38b']\nirq = 2\ndma = '0,4'\nregisters = { 0x72 = 'IRQ0' }";
    let choice: Choice = toml::from_str(text).unwrap();
    assert_eq!(choice.to_string(), "io 0x220,any,0x388 irq 9 dma 0,none");
    assert_eq!(choice.pins(Kind::Io)[2], Pin::At(Span::between(0x388, 0x38b)));
    assert_eq!(toml::from_str::<Choice>(&toml::to_string(&choice).unwrap()).unwrap(), choice);
}

#[test]
fn later_files_win_and_reservations_add_up() {
    let root = tempfile::tempdir().unwrap();
    fs::create_dir_all(root.path().join("etc/pnpd/conf.d")).unwrap();
    for (name, text) in [
        ("pnpd.toml", "activate = 'ALL'\nReserve_IRQ = 7\n[ISA]\nthorough = true"),
        ("conf.d/20-b.TOML", "[[device]]\nmatch = 'XYZ0010'\nirq = 5"),
        (
            "conf.d/10-a.toml",
            "activate = 'none'\nreserve_irq = 3\n[[device]]\nmatch = 'XYZ0010'\nforce = true",
        ),
        ("conf.d/10-a.toml.dpkg-old", "not read"),
    ] {
        fs::write(root.path().join("etc/pnpd").join(name), text).unwrap();
    }
    let command_line =
        "ro pnp_reserve_io=0x300,040 pnp-reserve-dma=1 pnp_reserve_mem=5 -- pnp_reserve_irq=5".into();
    let sources = Sources { root: Root::new(root.path()), file: None, command_line };
    let config = sources.load(Config::default()).unwrap();
    assert_eq!((config.activate, config.isa.thorough), (Activation::None, true));
    assert_eq!(
        reserved(&config),
        [
            "irq 7 reserved in pnpd.toml line 2",
            "irq 3 reserved in 10-a.toml line 2",
            "io 0x300-0x31f reserved in pnp_reserve_io on the kernel command line",
            "dma 1 reserved in pnp_reserve_dma on the kernel command line",
        ]
    );
    assert!(config.warnings[0].message().contains("the last size is missing"));
    let entry = config.entry_for(&device("XYZ0010")).unwrap();
    assert_eq!((entry.place.as_str(), entry.body.force), ("20-b.TOML line 1", false));
}

#[test]
fn the_wavetable_gets_its_three_ranges() {
    assert_eq!(
        corrected("CTL0022", "Dependent: 01 - Priority preferred\n port 0x620-0x680, align 0x1f, size 4"),
        "Dependent: 01 - Priority preferred\n    port 0x620-0x680, align 0x1f, size 0x4\n    \
         port 0xa20-0xa80, align 0x1f, size 0x4\n    port 0xe20-0xe80, align 0x1f, size 0x4\n"
    );
}

#[test]
fn narrow_choices_are_widened() {
    let set = "Dependent: 01 - Priority preferred\n";
    let ports = " port 0x220, size 16\n port 0x330, size 2\n port 0x388-0x388, align 7, size 4";
    assert!(
        corrected("CTL0031", &format!("{set}{ports}")).ends_with("port 0x388-0x3f8, align 0x7, size 0x4\n")
    );
    assert_eq!(
        corrected("@X@0001", &format!("{set} irq 5\n dma 1 8-bit\n dma 5 16-bit")),
        format!("{set}    irq 5,7,10\n    dma 1,3 8-bit compatible\n    dma 5 16-bit compatible\n")
    );
    assert_eq!(corrected("ADS7151", "irq 5"), "irq 5 (optional)\n");
    assert_eq!(corrected("ADS7151", "irq 5\nirq 7"), "irq 5\nirq 7\n");
    assert_eq!(
        corrected("AZT0002", &format!("{set} irq 5")),
        format!("{set}    irq 5\nDependent: 02 - Priority functional\n    irq 5 (optional)\n")
    );
}

#[test]
fn a_quirk_can_replace_the_built_in_ones() {
    let config = read("[[quirk]]\nmatch = 'CTL0022'\nreplace = true\nreason = 'mine'").unwrap();
    let reasons: Vec<_> =
        config.quirks_for(&device("CTL0022")).into_iter().map(|quirk| quirk.reason).collect();
    assert_eq!(reasons, ["mine"]);
}
