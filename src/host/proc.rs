//! The text of `/proc/ioports`, `iomem`, `interrupts` and `dma`, from Linux 2.2 on.

use super::clean_name;
use crate::resource::Span;

/// The rows of a file that could be read.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Parsed<T> {
    /// In the order of the file.
    pub rows: Vec<T>,
    /// The number of the first line that made no sense.
    pub bad_line: Option<usize>,
}

/// A line of `ioports` or `iomem`, such as `  03f8-03ff : serial`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Region {
    /// It lies inside the nearest region above it that has a smaller indent.
    pub indent: usize,
    /// Zero for a reader without `CAP_SYS_ADMIN`.
    pub span: Span,
    /// A driver, a device, a bus or a kind of memory.
    pub name: String,
}

/// A numbered row of `interrupts`, such as `26:  0  2  IO-APIC  4-edge  ttyS0`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Interrupt {
    /// The kernel's own number for it.
    pub number: u64,
    /// The ISA line, if it is one.
    pub line: Option<u64>,
    /// Who handles it.
    pub handlers: Vec<String>,
}

/// Reads the text of `ioports` or `iomem`.
pub fn parse_regions(text: &str) -> Parsed<Region> {
    parse_lines(text, |_| true, region)
}

/// Reads the text of `dma`: channels and their holders.
pub fn parse_dma(text: &str) -> Parsed<(u64, String)> {
    let channel = |line: &str| {
        let (number, name) = line.split_once(':')?;
        Some((number.trim().parse().ok()?, holder_name(name)))
    };
    parse_lines(text, |line| line.trim() != "No DMA", channel)
}

/// Reads the text of `interrupts`. The heading and rows such as `NMI:` are left out.
pub fn parse_interrupts(text: &str) -> Parsed<Interrupt> {
    let heading = text.lines().next().unwrap_or_default();
    let cpus = heading.split_whitespace().filter(|word| word.starts_with("CPU")).count();
    let counts = if cpus == 0 { usize::MAX } else { cpus };
    let numbered = |line: &str| !line.trim_start().starts_with(|c: char| c.is_ascii_alphabetic());
    parse_lines(text, numbered, |line| interrupt(line, counts))
}

/// The ISA line behind the kernel's interrupt `number`; `edge_pin` is its pin if it is edge-triggered.
///
/// A PC's first 16 numbers are the ISA lines, whatever pins they reach: the timer, IRQ 0, is on pin 2.
/// A machine without the old controllers numbers its interrupts as they come, and only the pin tells.
/// The low pins of a second IO-APIC carry PCI interrupts, which are level-triggered.
pub(super) fn isa_line(number: u64, chip: &str, edge_pin: Option<u64>) -> Option<u64> {
    match number {
        0..16 => (!chip.contains("MSI")).then_some(number),
        _ => edge_pin.filter(|&pin| pin < 16 && chip.contains("IO-APIC")),
    }
}

fn parse_lines<T>(text: &str, wanted: fn(&str) -> bool, row: impl Fn(&str) -> Option<T>) -> Parsed<T> {
    let mut parsed = Parsed { rows: Vec::new(), bad_line: None };
    for (number, line) in (1..).zip(text.lines()).filter(|(_, line)| !line.trim().is_empty() && wanted(line))
    {
        match row(line) {
            Some(row) => parsed.rows.push(row),
            None => parsed.bad_line = parsed.bad_line.or(Some(number)),
        }
    }
    parsed
}

fn holder_name(text: &str) -> String {
    if text.trim().is_empty() { "an unnamed driver".into() } else { clean_name(text) }
}

fn region(line: &str) -> Option<Region> {
    let hex = |digits: &str| u64::from_str_radix(digits.trim(), 16).ok();
    let (range, name) = line.split_once(':')?;
    let (first, last) = range.split_once('-')?;
    let indent = line.len() - line.trim_start().len();
    Some(Region { indent, span: Span::new(hex(first)?, hex(last)?)?, name: holder_name(name) })
}

fn interrupt(line: &str, counts: usize) -> Option<Interrupt> {
    let (number, rest) = line.split_once(':')?;
    let number = number.trim().parse().ok()?;
    let words: Vec<&str> = rest.split_whitespace().collect();
    let counts =
        words.iter().take(counts).take_while(|word| word.bytes().all(|b| b.is_ascii_digit())).count();
    let (chip, mut rest) = words.get(counts..)?.split_first()?;
    let mut edge_pin = None;
    // Before Linux 4.1 there is no pin, and the trigger is a part of the chip's name.
    if let Some((word, names)) = rest.split_first()
        && let Some((pin, trigger @ ("edge" | "level" | "fasteoi"))) = word.split_once('-')
    {
        edge_pin = pin.parse().ok().filter(|_| trigger == "edge");
        rest = names;
    }
    let handlers = rest.join(" ").split(", ").filter(|name| !name.is_empty()).map(clean_name).collect();
    Some(Interrupt { number, line: isa_line(number, chip, edge_pin), handlers })
}
