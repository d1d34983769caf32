//! Bytes written out as text: bare hex, C or assembler tables, listings with addresses, and Intel HEX.

use super::Source;
use crate::Error;

/// The most bytes that a text may stand for. The largest EEPROM on a card has 2 KiB.
const MAX_BYTES: usize = 1 << 20;
/// The most bytes on one line of a listing.
const MAX_ROW: usize = 1024;

/// The part of the text that is wrong, and why.
type Mistake<'a> = (&'a str, String);

/// Reads the bytes. An error gives its line and column.
pub fn parse_hex_text(source: &Source) -> Result<Vec<u8>, Error> {
    let text = source.text.as_str();
    let is_heading = |line: &str| line.get(..6).is_some_and(|word| word.eq_ignore_ascii_case("offset"));
    let lines =
        || text.lines().map(str::trim).filter(|line| !uncommented(line).is_empty() && !is_heading(line));
    let read = match lines().next() {
        Some(first) if first.starts_with(':') => intel_hex(lines()),
        Some(first) if starts_with_address(first) => listing(lines()),
        _ => table(text),
    };
    read.map_err(|(part, why)| {
        let start = part.as_ptr().addr().saturating_sub(text.as_ptr().addr());
        source.error_at(start..start + part.len(), why)
    })
}

fn uncommented(line: &str) -> &str {
    let code = line.split(['#', ';']).next().unwrap_or_default();
    code.split("//").next().unwrap_or_default()
}

fn not_hex(word: &str) -> Mistake<'_> {
    (word, format!("expected bytes in hex, two digits to each, found `{word:.24}`"))
}

/// `0e 8c`, `0e8c`, `{ 0x0e, 0x8c }` or `db 0Eh, 8Ch`, with comments.
fn table(text: &str) -> Result<Vec<u8>, Mistake<'_>> {
    let outside_comments = text.split("/*").enumerate().map(|(position, part)| match position {
        0 => part,
        _ => part.split_once("*/").map_or("", |(_, after)| after),
    });
    let lines: Vec<_> = outside_comments.flat_map(str::lines).map(uncommented).collect();
    let is_c = lines.iter().any(|line| line.contains('{'));
    let (mut bytes, mut inside) = (Vec::new(), !is_c);
    for piece in lines.into_iter().flat_map(|line| line.split_inclusive(['{', '}'])) {
        let words = piece.split(|c: char| c.is_whitespace() || ",:-\\\"{}".contains(c));
        let words: Vec<_> = words.filter(|word| inside && !word.is_empty()).collect();
        let words = match words[..] {
            [first, second, ..] if is_directive(first) && marked_digits(second).is_some() => &words[1..],
            _ => &words[..],
        };
        for &word in words {
            match marked_digits(word) {
                Some(digits) => bytes.push(u8::from_str_radix(digits, 16).map_err(|_| not_hex(word))?),
                None if is_c => bytes.push(c_decimal(word)?),
                None => bytes.extend(hex::decode(word).map_err(|_| not_hex(word))?),
            }
        }
        inside = piece.ends_with('{') || (inside && !piece.ends_with('}'));
    }
    Ok(bytes)
}

fn c_decimal(word: &str) -> Result<u8, Mistake<'_>> {
    word.parse().ok().filter(|_| word == "0" || !word.starts_with('0')).ok_or_else(|| not_hex(word))
}

fn is_directive(word: &str) -> bool {
    word.eq_ignore_ascii_case("db") || word.eq_ignore_ascii_case(".byte")
}

/// The digits of `0x0e`, `\x0e`, `$0e` or `0Eh`.
fn marked_digits(word: &str) -> Option<&str> {
    let prefixed = ["0x", "0X", "x", "$"].into_iter().find_map(|prefix| word.strip_prefix(prefix));
    prefixed.or_else(|| word.strip_suffix(['h', 'H']))
}

fn address_digits(word: &str) -> &str {
    let word = word.trim_end_matches(':');
    // DEBUG puts a segment first.
    let word = word.rsplit(':').next().unwrap_or_default();
    marked_digits(word).unwrap_or(word)
}

fn starts_with_address(line: &str) -> bool {
    let mut words = uncommented(line).split_whitespace();
    let (Some(first), Some(second)) = (words.next(), words.next()) else { return false };
    let digits = address_digits(first);
    u32::from_str_radix(digits, 16).is_ok()
        && (first.ends_with(':') || (digits.len() >= 4 && second.len() < digits.len()))
}

/// What xxd, hexdump, od, DEBUG and hex editors print. The addresses show whether a line was lost.
fn listing<'a>(lines: impl Iterator<Item = &'a str>) -> Result<Vec<u8>, Mistake<'a>> {
    let (mut bytes, mut row, mut repeats, mut origin) = (Vec::new(), Vec::new(), false, None);
    for line in lines {
        if line == "*" {
            repeats = !row.is_empty();
            continue;
        }
        let (address, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
        let origin = *origin.get_or_insert(address);
        let distance = |radix| {
            let value = |word| u64::from_str_radix(address_digits(word), radix).ok();
            usize::try_from(value(address)?.checked_sub(value(origin)?)?).ok()
        };
        let fits = |&offset: &usize| match offset.checked_sub(bytes.len()) {
            Some(gap) => gap == 0 || (repeats && offset <= MAX_BYTES && gap % row.len() == 0),
            // A listing of words pads its last one.
            None => rest.is_empty() && offset + 1 == bytes.len(),
        };
        // `od` counts in octal, with seven digits, unless it is told otherwise.
        let radixes = if address.len() == 7 && row_has_bytes(rest) { [8, 16, 10] } else { [16, 8, 10] };
        let Some(offset) = radixes.into_iter().filter_map(distance).find(fits) else {
            let why = format!("expected the address that follows the {} bytes so far", bytes.len());
            return Err((address, why));
        };
        bytes.extend(row.iter().cycle().take(offset.saturating_sub(bytes.len())));
        (row, repeats) = (listing_row(rest)?, false);
        bytes.extend(&row);
    }
    Ok(bytes)
}

fn row_has_bytes(row: &str) -> bool {
    row.split_whitespace().next().is_some_and(|word| word.len() == 2)
}

/// The bytes of one line, without the column that shows them as characters.
fn listing_row(mut rest: &str) -> Result<Vec<u8>, Mistake<'_>> {
    let mut row: Vec<u8> = Vec::new();
    loop {
        let is_set_apart = !row.is_empty() && rest.starts_with("  ");
        rest = rest.trim_start_matches([' ', '\t']);
        let (word, after) = rest.split_at(rest.find([' ', '\t']).unwrap_or(rest.len()));
        let shows_row = row.trim_ascii_start().starts_with(word.as_bytes()) && rest.len() <= 3 * row.len();
        if word.is_empty() || word.starts_with(['|', '>', '#', ';']) || (is_set_apart && shows_row) {
            return Ok(row);
        }
        let digits = word.trim_end_matches(',');
        match hex::decode(marked_digits(digits).unwrap_or(digits).replace('-', "")) {
            Ok(bytes) => row.extend(bytes),
            Err(_) if is_set_apart && rest.chars().count() <= row.len() + 2 => return Ok(row),
            Err(_) => return Err(not_hex(word)),
        }
        if row.len() > MAX_ROW {
            return Err((word, format!("more than {MAX_ROW} bytes on one line")));
        }
        rest = after;
    }
}

/// Records of a length, an address, a type, data and a checksum. Gaps read as an erased chip does.
fn intel_hex<'a>(lines: impl Iterator<Item = &'a str>) -> Result<Vec<u8>, Mistake<'a>> {
    let mut bytes = Vec::new();
    for line in lines {
        let record = line.strip_prefix(':').and_then(|digits| hex::decode(digits).ok()).unwrap_or_default();
        let sum = record.iter().fold(0u8, |sum, byte| sum.wrapping_add(*byte));
        match record[..] {
            [length, high, low, kind, ref data @ .., _] if data.len() == usize::from(length) && sum == 0 => {
                if kind == 0 {
                    let start = usize::from(u16::from_be_bytes([high, low]));
                    bytes.resize(bytes.len().max(start + data.len()), 0xff);
                    bytes[start..][..data.len()].copy_from_slice(data);
                }
            }
            _ => return Err((line, "this is not an Intel HEX record, or its checksum is wrong".into())),
        }
    }
    Ok(bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<Vec<u8>, String> {
        parse_hex_text(&Source::new("x", text)).map_err(|error| error.to_string())
    }

    #[test]
    fn every_layout_reads_the_same() {
        for text in [
            "31 36 20 db 00",
            "# a comment\n313620DB\n00 ; another",
            "31:36:20:db:00",
            r#""\x31\x36\x20\xdb\x00""#,
            "db 31h, 36h, 20h\nDB 0DBh, $0",
            "/* { */ static u8 rom[5] = {\n  0x31, 0X36, /* 1,\n2 */ 32, // 3\n  0xdb, 0\n};\nint n = 5;",
            "00000000: 3136 20db  16 .\n00000004: 00         .",
            "00000000: 31 36 20  16\n00000003: db 00     ..",
            "00000000  31 36  20 db  |16 .|\n00000004  00  |.|\n00000005",
            "Offset(h) 00 01 02 03\n\n00000000  31 36 20 DB  16 Û\n00000004  00  .",
            "0B3C:0100  31 36-20 DB 00   16 ..",
            ":020000040000FA\n:05000000313620DB0099\n:00000001FF",
        ] {
            assert_eq!(read(text), Ok(vec![0x31, 0x36, 0x20, 0xdb, 0]), "{text}");
        }
    }

    #[test]
    fn a_star_repeats_the_line_above() {
        for text in ["00000000  01 02\n*\n00000010  03", "0000000 01 02\n*\n0000020 03\n0000021"] {
            assert_eq!(read(text), Ok([[1, 2].repeat(8), vec![3]].concat()), "{text}");
        }
    }

    #[test]
    fn a_mistake_has_a_line_and_a_column() {
        for (text, start) in [
            ("0e 8c\n00 e", "x:2:4: expected bytes"),
            ("0000: 0e 8g", "x:1:10: expected bytes"),
            ("0000: 0e 8c\n0004: 00", "x:2:1: expected the address"),
            ("0000: 0e 8c\n*\nfffffff0: 00", "x:3:1: expected the address"),
            (&format!("0000:{}", " 20".repeat(2000)), "x:1:3079: more than 1024"),
            (":05000000313620DB0098", "x:1:1: this is not"),
        ] {
            assert!(read(text).unwrap_err().starts_with(start), "{text}");
        }
    }
}
