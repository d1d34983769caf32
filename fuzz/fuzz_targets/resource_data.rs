//! A card's image: whatever was read from it survives encoding, and can be printed.

#![no_main]

use libfuzzer_sys::fuzz_target;
use pnpd::internals::resource::{CardData, MAX_IMAGE};
use pnpd_fuzz::assert_harmless;

fuzz_target!(|image: &[u8]| {
    let Some((card, damage)) = CardData::parse(image) else { return };
    assert_harmless(&card.name);
    for fault in damage {
        assert!(fault.offset <= image.len());
        assert_harmless(fault);
    }
    for device in &card.devices {
        assert_harmless(&device.name);
        assert_harmless(&device.options);
        device.ids.iter().for_each(assert_harmless);
        assert!(!device.options.configurations().is_empty());
    }
    // Encoding spells some tags out, so an image near the limit can outgrow it.
    let encoded = card.encode();
    if encoded.len() <= MAX_IMAGE {
        assert_eq!(CardData::parse(&encoded), Some((card, Vec::new())));
    }
});
