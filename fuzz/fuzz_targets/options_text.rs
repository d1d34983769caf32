//! The text of an `options` file: what was read prints as text that reads the same.

#![no_main]

use libfuzzer_sys::fuzz_target;
use pnpd::{Options, internals::input::decode_text};
use pnpd_fuzz::assert_harmless;

fuzz_target!(|bytes: &[u8]| {
    match decode_text(bytes).parse::<Options>() {
        Err(error) => assert_harmless(error),
        Ok(options) => {
            let text = options.to_string();
            assert_eq!(text.parse::<Options>().map(|again| again.to_string()), Ok(text));
            assert!(!options.configurations().is_empty());
        }
    }
});
