//! The input as an `isapnp.conf` and as an `isapnp.gone`. What is imported is a valid configuration.

#![no_main]

use libfuzzer_sys::fuzz_target;
use pnpd::internals::{
    config::Config,
    input::{Source, decode_text},
    isapnptools::{Gone, import},
};
use pnpd_fuzz::assert_harmless;

fuzz_target!(|bytes: &[u8]| {
    let source = Source::new("isapnp.conf", decode_text(bytes));
    Gone::parse(&source)
        .map_or_else(|error| vec![error], |gone| gone.mistakes)
        .iter()
        .for_each(assert_harmless);
    match import(&source) {
        Err(error) => {
            assert!(error.message().starts_with("isapnp.conf:"), "{error}");
            assert_harmless(error);
        }
        Ok(imported) => {
            imported.notes.iter().for_each(assert_harmless);
            assert_harmless(&imported.toml);
            let taken = Config::default().add(&Source::new("pnpd.toml", &imported.toml));
            assert_eq!(taken, Ok(()), "{}", imported.toml);
        }
    }
});
