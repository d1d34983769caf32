use proptest::{collection::vec, prelude::*, test_runner::RngSeed};

use super::*;

fn id(text: &str) -> EisaId {
    text.parse().unwrap()
}

fn image(tags: &str) -> Vec<u8> {
    hex::decode(format!("43115409 00010004 dc {tags}").replace([' ', '\n'], "")).unwrap()
}

fn parse(tags: &str) -> (CardData, Vec<String>) {
    let (card, damage) = CardData::parse(&image(tags)).unwrap();
    (card, damage.iter().map(Damage::to_string).collect())
}

#[test]
fn ids_have_the_specified_bytes_in_either_case() {
    assert_eq!(id("PNP0501").to_bytes(), [0x41, 0xd0, 0x05, 0x01]);
    assert_eq!(id("ctl00E4").to_string(), "CTL00e4");
    assert_eq!(id("@@@1980").to_bytes(), [0, 0, 0x19, 0x80]);
    assert_eq!(id("nEC8241").to_bytes()[0], id("NEC8241").to_bytes()[0] | 0x80);
    for bad in ["CTL044", "CTL0044x", "C1L0044", "CTLXXXX", "ANYDEVS", "é000000", ""] {
        assert!(bad.parse::<EisaId>().is_err(), "{bad}");
    }
}

#[test]
fn only_the_last_four_characters_are_wildcards() {
    let matches = |pattern: &str, text| pattern.parse::<IdPattern>().unwrap().matches(id(text));
    assert!(matches("PNPCXXX", "PNPc10f") && matches("pnpcxxx", "PNPc10f") && matches("ANYDEVS", "@P@1001"));
    assert!(!matches("PNPCXXX", "PNPd10f") && !matches("@X@0001", "@P@0001"));
    assert!(matches("nec8241", "nEC8241") && !matches("NEC8241", "nEC8241"));
}

#[test]
fn the_identifier_checksum_is_that_of_appendix_b() {
    assert_eq!(Identifier { id: id("PXQ5409"), serial: 0x0400_0100 }.to_bytes()[8], 0xdc);
    assert_eq!(Identifier { id: id("DFX0000"), serial: 1493 }.to_bytes()[8], 0x6e);
}

#[test]
fn a_step_is_not_a_bit_mask() {
    let bases = Bases { min: 0x534, max: 0x608, step: 212 };
    assert_eq!(bases.iter().collect::<Vec<_>>(), [0x534, 0x608]);
    assert!(bases.contains(0x608) && !bases.contains(212 * 7));
    assert_eq!(Bases { min: 0x220, max: 0x240, step: 0 }.iter().collect::<Vec<_>>(), [0x220]);
}

#[test]
fn every_tag_is_read_and_printed() {
    let (card, damage) = parse(
        "0a1000 820400 43e41b00 16 41d00501 0205 1c41d00500 4b880304 3100 230402 08 2a0a 6d 30 2a0000
         38 81 0900 45 800c c00d 0000 4000 85 1100 19 00000001 00000002 00001000 00001000
         86 0900 00 0000e0fe 00100000 7201ff 83 0200 0000 84 0100 00 47 01 0003 3003 30 02 7900",
    );
    assert_eq!(damage, Vec::<String>::new());
    assert_eq!(card.name, "Cä?");
    let device = &card.devices[0];
    assert_eq!((&device.ids, device.flags), (&vec![id("PNP0501"), id("PNP0500")], 0x502));
    let expected = "\
port 0x388-0x388, align 0x0, size 0x4, 10-bit address decoding
Dependent: 01 - Priority preferred
    irq 2/9,2/9 Low-Level
    dma 1,3 8-bit&16-bit master byte-count type-F
Dependent: 02 - Priority acceptable
    dma <none> 8-bit compatible
Memory 0xc8000-0xdc000, align 0x10000, size 0x4000, writeable, range-length, expansion ROM, 8-bit
Memory 0x1000000-0x2000000, align 0x100000, size 0x100000, writeable, 32-bit
Memory 0xfee00000-0xfee00000, align 0x0, size 0x1000, 8-bit
port 0x300-0x330, align 0x2f, size 0x2, 16-bit address decoding
";
    assert_eq!(device.options.to_string(), expected);
    assert_eq!(expected.parse::<Options>().unwrap().to_string(), expected);
    assert_eq!(CardData::parse(&card.encode()), Some((card.clone(), Vec::new())));
}

#[test]
fn indexes_count_null_and_trailing_descriptors() {
    let options: Options =
        "port 0x200, size 1\nDependent: 00 - Priority acceptable\n  port 0, size 0\nport 0x300, size 2"
            .parse()
            .unwrap();
    let configuration = &options.configurations()[0];
    assert!(configuration.descriptor(Kind::Io, 1).unwrap().is_null());
    assert!(configuration.descriptor(Kind::Io, 2).unwrap().offers(0x300));
}

#[test]
fn damage_is_placed_and_what_parsed_is_kept() {
    let (card, damage) = parse("15 41d00501 00 221000 ffffff ffff");
    assert_eq!(card.devices[0].options.to_string(), "irq 4\n");
    assert_eq!(damage, ["offset 18 (0x12): tag 0xff runs past the end of the data"]);

    let (card, damage) = parse("15 41d00501 00 30 221000 15 41d00501 00 30 220800 7901");
    assert_eq!(card.devices.len(), 2);
    assert_eq!(damage.len(), 2, "{damage:?}");
    assert!(damage[0].contains("never closed") && damage[1].contains("checksum is 0x01"));

    let (card, damage) = parse("15 41d00501 00 221000 220800 222000 7900");
    assert_eq!(card.devices[0].options.before.len(), 2);
    assert_eq!(damage, ["offset 21 (0x15): more IRQ descriptors than registers; skipped"]);
}

#[test]
fn mistakes_in_options_name_their_line() {
    for (text, why) in [
        ("irq 5\nirq 16", "line 2 of the options, `irq 16`: there is no IRQ 16"),
        ("port 0x220-0x240, size 16", "`align` is missing"),
        ("dma 1 wide", "unknown word `wide`"),
        ("Dependent: 01 - Priority preferred\nirq 5\nDependent: 02 - Priority preferred", "indent"),
    ] {
        let error = text.parse::<Options>().unwrap_err();
        assert!(error.message().contains(why), "{error}");
    }
}

#[test]
fn ranges_are_read_in_every_spelling() {
    for text in ["0x300-0x31f", "0X300 - 0X31F", "300h-31Fh", "0x300,0x20", "768,32"] {
        assert_eq!(text.parse(), Ok(Span::between(0x300, 0x31f)), "{text}");
    }
    for text in ["0x31f-0x300", "0x300,0", "0300", "0xffffffffffffffff,2", "x"] {
        assert!(text.parse::<Span>().is_err(), "{text}");
    }
}

#[test]
fn aliases_wrap_around() {
    assert!(Span::between(0x220, 0x22f).overlaps_in_10_bits(Span::between(0xe20, 0xe23)));
    assert!(Span::between(0x3fc, 0x403).overlaps_in_10_bits(Span::single(0x801)));
    assert!(!Span::between(0x220, 0x22f).overlaps_in_10_bits(Span::between(0x630, 0x633)));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn any_four_bytes_are_a_printable_id(bytes: [u8; 4]) {
        let text = EisaId::from_bytes(bytes).to_string();
        prop_assert_eq!(printable(&text), text.clone());
        prop_assert_eq!(id(&text).to_bytes(), bytes);
    }

    #[test]
    fn whatever_parses_encodes_to_the_same(tags in vec((0..9usize, any::<[u8; 17]>()), 0..40)) {
        let headers: [(&[u8], usize); 9] = [
            (&[0x15], 5), (&[0x23], 3), (&[0x2a], 2), (&[0x31], 1), (&[0x38], 0), (&[0x47], 7),
            (&[0x81, 9, 0], 9), (&[0x85, 17, 0], 17), (&[0x82, 6, 0], 6),
        ];
        let mut bytes = image("");
        for (kind, payload) in tags {
            bytes.extend([headers[kind].0, &payload[..headers[kind].1]].concat());
        }
        let (card, _) = CardData::parse(&bytes).unwrap();
        let (again, _) = CardData::parse(&card.encode()).unwrap();
        prop_assert_eq!(again.encode(), card.encode());
    }
}

#[test]
fn options_are_read_from_bare_tags() {
    let options = Options::from_resource_data(&[0x31, 0, 0x22, 0x20, 0, 0x38, 0x79, 0]).unwrap();
    assert_eq!(options.to_string(), "Dependent: 01 - Priority preferred\n    irq 5\n");
    assert!(Options::from_resource_data(&[0x22, 0x20]).unwrap_err().message().contains("offset 0"));
}
