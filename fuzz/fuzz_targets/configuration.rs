//! A configuration file is taken whole, or refused with its place.

#![no_main]

use libfuzzer_sys::fuzz_target;
use pnpd::internals::{
    config::Config,
    input::{Source, decode_text},
};
use pnpd_fuzz::{assert_harmless, assert_possible};

fuzz_target!(|bytes: &[u8]| {
    let text = decode_text(bytes);
    // `image` names a file to read, which must not be any file of this machine.
    if text.contains("image") && text.contains(['/', '\\']) {
        return;
    }
    let mut config = Config::default();
    if let Err(error) = config.add(&Source::new("pnpd.toml", text)) {
        assert!(error.message().starts_with("pnpd.toml:"), "{error}");
        return assert_harmless(error);
    }
    config.warnings.iter().for_each(assert_harmless);
    config.reservations.iter().for_each(assert_possible);
});
