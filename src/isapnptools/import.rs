//! Writes pnpd's configuration for an `isapnp.conf` or an `isapnp.gone`.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use super::{
    CardName, Gone,
    device::{Device, Settings},
    parse_conf,
    replay::Replay,
};
use crate::{
    Error,
    input::Source,
    resource::{Address, Kind, Span, printable},
};

/// How far a port range may reach where the file gives no size: an NE2000 has 32 ports.
const LONGEST_USUAL_RANGE: u64 = 32;
const MOST_LINES_CITED: usize = 8;
const LONGEST_COMMENT: usize = 100;

/// A converted file.
#[derive(Clone, Debug, Serialize)]
pub struct Import {
    /// The configuration, with the notes as comments.
    pub toml: String,
    /// What was left out, or means something else now.
    pub notes: Vec<Note>,
}

/// A remark about some lines of the old file.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Note {
    /// From 1.
    pub lines: BTreeSet<usize>,
    /// Safe to print.
    pub message: String,
}

impl std::fmt::Display for Note {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let cited: Vec<_> = self.lines.iter().take(MOST_LINES_CITED).map(usize::to_string).collect();
        write!(f, "line{} {}", if cited.len() == 1 { "" } else { "s" }, cited.join(", "))?;
        if self.lines.len() > cited.len() {
            write!(f, " and {} more", self.lines.len() - cited.len())?;
        }
        write!(f, ": {}", self.message)
    }
}

/// Notes as they are gathered: each is made once, with all its lines.
#[derive(Default)]
pub(super) struct Notes(BTreeMap<String, BTreeSet<usize>>);

impl Notes {
    pub fn add(&mut self, line: usize, message: impl AsRef<str>) {
        self.0.entry(printable(message.as_ref())).or_default().insert(line);
    }
}

/// Converts either kind of file. An error gives its line and column.
pub fn import(source: &Source) -> Result<Import, Error> {
    let (tables, Notes(notes)) = if is_gone(source) { convert_gone(source)? } else { convert_conf(source)? };
    let mut notes: Vec<_> = notes.into_iter().map(|(message, lines)| Note { lines, message }).collect();
    notes.sort();
    let mut heading = format!("# Made by `pnpctl import` from {}.\n", printable(&source.name));
    heading.extend(notes.iter().map(|note| format!("# {note}\n")));
    if tables.is_empty() {
        heading += "# The file sets nothing.\n";
    }
    Ok(Import { toml: [vec![heading], tables].concat().join("\n"), notes })
}

/// Its content decides, and its name only where that is no help.
fn is_gone(source: &Source) -> bool {
    let lines = || source.text.lines().map(str::trim_start);
    let reserves = |line: &str| {
        let keyword = line.split_whitespace().next().unwrap_or_default();
        Kind::ALL.iter().any(|kind| keyword.eq_ignore_ascii_case(kind.as_str()))
    };
    !lines().any(|line| line.starts_with('('))
        && (lines().any(reserves) || source.name.to_ascii_lowercase().ends_with(".gone"))
}

fn convert_gone(source: &Source) -> Result<(Vec<String>, Notes), Error> {
    let (Gone { reservations, mistakes }, mut notes) = (Gone::parse(source)?, Notes::default());
    mistakes.into_iter().next().map_or(Ok(()), Err)?;
    for entry in reservations.iter().filter(|entry| !entry.rest.is_empty() && !entry.rest.starts_with('#')) {
        notes
            .add(entry.line, format!("`{:.LONGEST_COMMENT$}` is left out, as isapnp ignored it", entry.rest));
    }
    let key = |kind: Kind| {
        let spans = reservations.iter().filter(|entry| entry.kind == kind).map(|entry| entry.span);
        let text = |span: Span| if kind.is_range() { format!("\"{span}\"") } else { kind.span_text(span) };
        list(&format!("reserve_{kind}"), spans.map(text))
    };
    let keys = Kind::ALL.map(key).concat();
    Ok((Vec::from_iter((!keys.is_empty()).then_some(keys)), notes))
}

fn convert_conf(source: &Source) -> Result<(Vec<String>, Notes), Error> {
    let Replay { read_port, ignores_checksums, devices, mut notes, .. } =
        Replay::run(source, parse_conf(source)?)?;
    let devices: Vec<_> = devices.iter().map(|device| (device, device.settings())).collect();
    let mut isa = String::new();
    if let Some((port, line)) = read_port {
        match devices.iter().any(|(device, settings)| device.active == Some(true) && covers(settings, port)) {
            true => {
                notes.add(line, format!("READPORT is left out: a device may cover {port:#x}; pnpd chooses"))
            }
            false => isa += &format!("read_port = {port:#x}\n"),
        }
    }
    if ignores_checksums {
        isa += "accept_bad_checksum = true\n";
    }
    let mut tables = Vec::from_iter((!isa.is_empty()).then(|| format!("[isa]\n{isa}")));
    for (position, (device, settings)) in devices.iter().enumerate() {
        if devices[..position].iter().any(|(earlier, _)| may_be_one(earlier, device)) {
            notes.add(
                device.line,
                "if an earlier block names this device in another way, this entry replaces it",
            );
        }
        tables.extend(entry(device, settings, &mut notes));
    }
    Ok((tables, notes))
}

fn covers(settings: &Settings, port: u16) -> bool {
    settings.values[Kind::Io as usize].iter().flatten().any(|span| {
        let length = if span.length() == 1 { LONGEST_USUAL_RANGE } else { span.length() };
        Span::with_length(span.first(), length).is_some_and(|span| span.contains(port.into()))
    })
}

/// Only the cards could say whether two kinds of name mean the same one.
fn may_be_one(a: &Device, b: &Device) -> bool {
    use CardName::{Nth, Number, Serial};
    let may_be_one_card = match (a.card, b.card) {
        (Number(_), Number(_)) => false,
        (Number(_), _) | (_, Number(_)) => true,
        (Serial(one, _), Nth(other, _)) | (Nth(one, _), Serial(other, _)) => one == other,
        _ => false,
    };
    may_be_one_card && a.index == b.index && a.active.is_some() && b.active.is_some()
}

fn entry(device: &Device, settings: &Settings, notes: &mut Notes) -> Option<String> {
    let mut note = |message: &str| notes.add(device.line, message);
    for register in &settings.incomplete {
        note(&format!(
            "the base at register {register:#04x} is written only in part; the rest is taken as 0"
        ));
    }
    let (head, values) = (format!("[[device]]\n{}", selector(device)), values(settings));
    let commented = |text: &str| text.lines().map(|line| format!("# {line}\n")).collect::<String>();
    let table = match device.active {
        None if values.is_empty() => {
            note("this block is left out: it sets nothing");
            return None;
        }
        None => {
            note("this block has no ACT Y, so its entry is commented out; in force, it activates the device");
            commented(&format!("{head}{values}unlisted = true\n"))
        }
        Some(true) => {
            if settings.values.iter().all(Vec::is_empty) {
                note("this block activates a device and gives it no values; pnpd chooses them");
            }
            format!("{head}{values}unlisted = true\n")
        }
        Some(false) => {
            if !values.is_empty() {
                note("this block ends in ACT N, so its values are commented out");
            }
            format!("{head}{}disable = true\nunlisted = true\n", commented(&values))
        }
    };
    Some(commented(&format!("{:.LONGEST_COMMENT$}", printable(device.name.trim()))) + &table)
}

fn selector(device: &Device) -> String {
    let (card, narrowing) = match device.card {
        CardName::Serial(id, u32::MAX) => (id.to_string(), "serial = -1\n".into()),
        CardName::Serial(id, serial) => (id.to_string(), format!("serial = {serial}\n")),
        CardName::Nth(id, nth) => (id.to_string(), format!("nth = {nth}\n")),
        CardName::Number(csn) => (Address::new(1, csn).to_string(), String::new()),
    };
    format!("card = {}\n{narrowing}index = {}\n", toml::Value::from(card), device.index)
}

fn values(settings: &Settings) -> String {
    let key = |kind: Kind| {
        let text = |value: &Option<Span>| match value {
            None => "\"none\"".into(),
            Some(span) if span.length() == 1 => kind.value_text(span.first()),
            Some(span) => format!("\"{span}\""),
        };
        list(kind.as_str(), settings.values[kind as usize].iter().map(text))
    };
    let values = Kind::ALL.map(key).concat();
    // isapnp gave a device nothing that the file did not name.
    let exact = if values.is_empty() { "" } else { "exact = true\n" };
    let pairs = settings.registers.iter().map(|(register, value)| format!("[{register:#04x}, {value:#04x}]"));
    values + &list("registers", pairs) + exact
}

/// A key with a list, or nothing if that is empty.
fn list(key: &str, items: impl Iterator<Item = String>) -> String {
    let items: Vec<_> = items.collect();
    if items.is_empty() { String::new() } else { format!("{key} = [{}]\n", items.join(", ")) }
}
