//! What may be written to `resources`. Each write is one whole command, as in sysfs.

use crate::{Code, Error, bus::Mode, config::Choice, input::decode_text};

const MAX_LENGTH: usize = 256;

/// Reads `auto`, `manual <depnum> <mode>` or `disable`.
pub(super) fn parse(written: &[u8]) -> Result<(Choice, Mode), Error> {
    if written.len() > MAX_LENGTH {
        return Err(Error::new(Code::InvalidArgument, format!("a command has at most {MAX_LENGTH} bytes")));
    }
    let text = decode_text(written);
    // Programs in C often write the end of their string as well.
    let text = text.trim_end_matches('\0').trim();
    let line = text.to_ascii_lowercase();
    match line.split([' ', '\t']).filter(|word| !word.is_empty()).collect::<Vec<_>>()[..] {
        ["auto"] => Ok((Choice::default(), Mode::Dynamic)),
        ["disable"] => Ok((Choice::disabled(), Mode::Dynamic)),
        ["manual", set, mode] => Ok((Choice::of_set(set_number(set)?), mode.parse()?)),
        _ => Err(Error::new(
            Code::InvalidArgument,
            format!(
                "`{:.40}` is not a command; write `auto`, `manual <depnum> <static|dynamic>` or `disable`",
                text.replace('\n', "\\n")
            ),
        )),
    }
}

/// `options` prints set 8 as `08`, so a leading zero does not mean octal.
fn set_number(word: &str) -> Result<u32, Error> {
    word.parse().ok().filter(|_| !word.starts_with('+')).ok_or_else(|| {
        Error::new(Code::InvalidArgument, format!("`{word:.40}` is not the number of a set in `options`"))
    })
}
