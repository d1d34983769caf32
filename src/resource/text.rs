//! Text that comes from outside: making it safe to print, and reading numbers out of it.

const MAX_NAME: usize = 128;

/// Replaces whatever could steer a terminal or disguise a line.
pub fn printable(text: &str) -> String {
    let steers = |c: char| c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    text.chars()
        .map(|c| {
            if c == '\t' {
                ' '
            } else if steers(c) {
                '?'
            } else {
                c
            }
        })
        .collect()
}

/// Reads a name from resource data, where it is Latin-1 and often padded with NULs or spaces.
pub fn card_text(bytes: &[u8]) -> String {
    let text: String =
        bytes.iter().take(MAX_NAME).map(|&b| if b == 0 { ' ' } else { char::from(b) }).collect();
    printable(text.trim())
}

/// Reads `544`, `0x220`, `0X220` or `220h`.
pub fn parse_number(text: &str) -> Result<u64, String> {
    let lower = text.trim().to_ascii_lowercase();
    let (digits, radix) = match lower.strip_prefix("0x").or_else(|| lower.strip_suffix('h')) {
        Some(digits) => (digits, 16),
        None => (lower.as_str(), 10),
    };
    if radix == 10 && digits.len() > 1 && digits.starts_with('0') {
        return Err(format!("`{}` could be hex, octal or decimal; write 0x220 or 544", printable(text)));
    }
    u64::from_str_radix(digits, radix)
        .map_err(|_| format!("`{}` is not a number; write it as 544, 0x220 or 220h", printable(text)))
}

/// Reads a serial number, where -1 is the usual way to write "none".
pub fn parse_serial(text: &str) -> Result<u64, String> {
    if text == "-1" { Ok(u32::MAX.into()) } else { parse_number(text) }
}

/// Reads a number as C does, and so the kernel and isapnptools: `544`, `0x220` or the octal `01040`.
pub fn parse_c_number(text: &str) -> Result<u64, String> {
    match text.trim().strip_prefix('0') {
        Some(octal) if octal.starts_with(|c: char| c.is_ascii_digit()) => u64::from_str_radix(octal, 8)
            .map_err(|_| format!("`{}` starts with 0, but is not an octal number", printable(text))),
        _ => parse_number(text),
    }
}

/// Gives a type the serde form of a string, through its `Display` and `FromStr`.
macro_rules! serde_as_text {
    ($type:ty) => {
        impl serde::Serialize for $type {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }

        impl<'de> serde::Deserialize<'de> for $type {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                struct Text;
                impl serde::de::Visitor<'_> for Text {
                    type Value = $type;
                    fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
                        f.write_str("a string")
                    }
                    fn visit_str<E: serde::de::Error>(self, text: &str) -> Result<$type, E> {
                        text.parse().map_err(E::custom)
                    }
                }
                deserializer.deserialize_str(Text)
            }
        }
    };
}
pub(crate) use serde_as_text;
