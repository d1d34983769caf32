//! Reservations, as configuration files and the kernel command line spell them.

use serde::{Deserialize, Deserializer};

use crate::{
    Code, Error,
    input::Scalar,
    resource::{Claim, Holder, Kind, Span, parse_c_number, parse_number},
};

/// One item of a list of `Kind::ALL[KIND]`: `7`, `"9-11"`, `"0x300-0x31f"` or the kernel's `"0x300,0x20"`.
#[derive(Debug)]
pub struct Spans<const KIND: usize>(pub Vec<Span>);

impl<'de, const KIND: usize> Deserialize<'de> for Spans<KIND> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Scalar::parse(deserializer, |text| parse_item(Kind::ALL[KIND], text).map(Self))
    }
}

fn parse_item(kind: Kind, text: &str) -> Result<Vec<Span>, String> {
    let is_range = |text: &str| text.trim().find(['-', '–']).is_some_and(|dash| dash > 0);
    if kind.is_range() && text.contains(',') && !is_range(text) {
        return parse_kernel_list(kind, text, parse_number);
    }
    let one = |text: &str| {
        let span = match is_range(text) {
            true => text.parse().map_err(|error: Error| error.to_string())?,
            false => Span::single(parse_number(text)?),
        };
        // Most likely `[0x300, 0x20]`, which would leave 31 of the 32 ports unreserved.
        if kind.is_range() && !is_range(text) && span.first() < 0x100 {
            return Err(format!(
                "{text} looks like a size; give base and size in one string, as \"0x300,0x20\""
            ));
        }
        kind.checked(span)
    };
    text.split(',').map(one).collect()
}

/// `5,7` for lines and channels, `BASE,SIZE[,BASE,SIZE…]` for ranges.
fn parse_kernel_list(
    kind: Kind,
    text: &str,
    number: fn(&str) -> Result<u64, String>,
) -> Result<Vec<Span>, String> {
    let numbers = text.split(',').map(number).collect::<Result<Vec<_>, _>>()?;
    let span = |item: &[u64]| match *item {
        [value] if !kind.is_range() => kind.checked(Span::single(value)),
        [base, size] => {
            kind.checked(Span::with_length(base, size).ok_or(format!("{size} is not a usable size"))?)
        }
        _ => Err("the form is BASE,SIZE, and the last size is missing".into()),
    };
    numbers.chunks(if kind.is_range() { 2 } else { 1 }).map(span).collect()
}

/// The claims of a reservation that was made in `place`.
pub fn claims(kind: Kind, spans: Vec<Span>, place: &str) -> impl Iterator<Item = Claim> {
    let holder = Holder::Reservation { name: place.to_owned() };
    spans.into_iter().map(move |span| Claim::new(kind, span, holder.clone()))
}

/// The `pnp_reserve_*` parameters. A mistake there is only a warning, since mending it takes a reboot.
pub fn from_command_line(line: &str) -> (Vec<Claim>, Vec<Error>) {
    let (mut reserved, mut warnings) = (Vec::new(), Vec::new());
    // What follows `--` is for init.
    for word in line.split_whitespace().take_while(|word| *word != "--") {
        let word = word.replace('"', "");
        let Some((name, value)) = word.split_once('=') else { continue };
        let name = name.replace('-', "_");
        let Some(kind) = Kind::ALL.into_iter().find(|kind| name == format!("pnp_reserve_{kind}")) else {
            continue;
        };
        match parse_kernel_list(kind, value.trim_end_matches(','), parse_c_number) {
            Ok(spans) => reserved.extend(claims(kind, spans, &format!("{name} on the kernel command line"))),
            Err(why) => {
                warnings.push(Error::new(
                    Code::InvalidConfig,
                    format!("{word} on the kernel command line is ignored: {why}"),
                ));
            }
        }
    }
    (reserved, warnings)
}
