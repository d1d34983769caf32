//! The text of the `options` file.
//!
//! It is printed as Linux's documentation of 2002 shows it. Reading also accepts today's sysfs
//! (sets from 00, two spaces, trigger words) and what people type: any case, `align` left out.

use std::{fmt, str::FromStr};

use super::{
    Bases, DependentSet, Descriptor, DmaChoice, IoRange, IrqChoice, Kind, MAX_SETS, MemoryForm, MemoryRange,
    Options, Priority, text::serde_as_text,
};
use crate::{Code, Error};

/// A word, the bits of the flag byte that it speaks about, and their value.
type Word = (&'static str, u8, u8);

const IRQ_WORDS: &[Word] =
    &[("High-Edge", 1, 1), ("Low-Edge", 2, 2), ("High-Level", 4, 4), ("Low-Level", 8, 8)];
const DMA_WORDS: &[Word] = &[
    ("8-bit", 0x03, 0),
    ("8-bit&16-bit", 0x03, 1),
    ("16-bit", 0x02, 2),
    ("master", 0x04, 0x04),
    ("byte-count", 0x08, 0x08),
    ("word-count", 0x10, 0x10),
    ("compatible", 0x60, 0),
    ("type-A", 0x60, 0x20),
    ("type-B", 0x60, 0x40),
    ("type-F", 0x60, 0x60),
];
const MEMORY_WORDS: &[Word] = &[
    ("writeable", 0x01, 0x01),
    ("cacheable", 0x02, 0x02),
    // The bit means "upper limit" (§6.2.3.1); the word is Linux's.
    ("range-length", 0x04, 0x04),
    ("shadowable", 0x20, 0x20),
    ("expansion ROM", 0x40, 0x40),
    ("8-bit", 0x18, 0),
    ("16-bit", 0x18, 0x08),
    ("8-bit&16-bit", 0x18, 0x10),
    ("32-bit", 0x18, 0x18),
];
const MAX_DESCRIPTORS: usize = 4096;

fn write_words(f: &mut fmt::Formatter, words: &[Word], flags: u8, separator: &str) -> fmt::Result {
    words
        .iter()
        .filter(|(_, mask, value)| flags & mask == *value)
        .try_for_each(|(word, ..)| write!(f, "{separator}{word}"))
}

fn mask_text(mask: u16, name: impl Fn(u32) -> String) -> String {
    let names: Vec<_> = (0..16).filter(|bit| mask >> bit & 1 == 1).map(name).collect();
    if names.is_empty() { "<none>".into() } else { names.join(",") }
}

impl fmt::Display for Descriptor {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self::Io(IoRange { bases: Bases { min, max, step }, length, decodes_10_bits, .. }) => {
                let (align, bits) = (step.saturating_sub(1), if decodes_10_bits { 10 } else { 16 });
                write!(
                    f,
                    "port {min:#x}-{max:#x}, align {align:#x}, size {length:#x}, {bits}-bit address decoding"
                )
            }
            Self::Memory(MemoryRange { bases: Bases { min, max, step }, length, flags, .. }) => {
                write!(f, "Memory {min:#x}-{max:#x}, align {step:#x}, size {length:#x}")?;
                write_words(f, MEMORY_WORDS, flags, ", ")
            }
            Self::Irq(IrqChoice { mask, flags, optional }) => {
                let line = |line| if line == 2 || line == 9 { "2/9".into() } else { u32::to_string(&line) };
                write!(f, "irq {}", mask_text(mask, line))?;
                if flags & 0xf != IrqChoice::HIGH_EDGE {
                    write_words(f, IRQ_WORDS, flags, " ")?;
                }
                f.write_str(if optional { " (optional)" } else { "" })
            }
            Self::Dma(DmaChoice { mask, flags }) => {
                write!(f, "dma {}", mask_text(mask.into(), |channel| channel.to_string()))?;
                write_words(f, DMA_WORDS, flags, " ")
            }
        }
    }
}

impl fmt::Display for Options {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.before.iter().try_for_each(|descriptor| writeln!(f, "{descriptor}"))?;
        for (number, set) in (1..).zip(&self.sets) {
            writeln!(f, "Dependent: {number:02} - Priority {}", set.priority)?;
            set.descriptors.iter().try_for_each(|descriptor| writeln!(f, "    {descriptor}"))?;
        }
        self.after.iter().try_for_each(|descriptor| writeln!(f, "{descriptor}"))
    }
}

fn number<T: TryFrom<u64>>(text: &str) -> Result<T, String> {
    super::parse_number(text)?.try_into().map_err(|_| format!("{} is too large", text.trim()))
}

fn word_bits(words: &[Word], text: &str) -> Result<u8, String> {
    let found = words.iter().find(|(word, ..)| word.eq_ignore_ascii_case(text));
    found.map(|(.., value)| *value).ok_or_else(|| format!("unknown word `{text}`"))
}

fn parse_range(kind: Kind, text: &str) -> Result<Descriptor, String> {
    let mut parts = text.split(',').map(str::trim);
    let bounds = parts.next().unwrap_or_default();
    let (min, max) = bounds.split_once('-').unwrap_or((bounds, bounds));
    let (min, max): (u32, u32) = (number(min)?, number(max)?);
    let (mut align, mut size, mut flags, mut decodes_10_bits) = (None, None, 0, false);
    for part in parts {
        match part.split_once(' ') {
            Some(("align", value)) => align = Some(number::<u32>(value)?),
            Some(("size", value)) => size = Some(value),
            Some((bits @ ("10-bit" | "16-bit"), "address decoding")) if kind == Kind::Io => {
                decodes_10_bits = bits == "10-bit";
            }
            _ => flags |= word_bits(if kind == Kind::Io { &[] } else { MEMORY_WORDS }, part)?,
        }
    }
    let size = size.ok_or("`size` is missing")?;
    if align.is_none() && min != max {
        return Err("`align` is missing".into());
    }
    if kind == Kind::Io {
        let step = align.unwrap_or(0).saturating_add(1);
        if min.max(max) > 0xffff || step > 0xff {
            return Err("ports end at 0xffff, and `align` at 0xfe".into());
        }
        let bases = Bases { min, max, step };
        return Ok(Descriptor::Io(IoRange { bases, length: number(size)?, decodes_10_bits, tied: false }));
    }
    let (length, step) = (number::<u32>(size)?, align.unwrap_or(0x10000));
    let fits_24_bits = [min, max, length].iter().all(|value| value & 0xff00_00ff == 0)
        && (1..=0x10000).contains(&step)
        && flags & 0x18 != 0x18;
    let form = if fits_24_bits { MemoryForm::Bits24 } else { MemoryForm::Bits32 };
    Ok(Descriptor::Memory(MemoryRange { bases: Bases { min, max, step }, length, flags, form }))
}

fn parse_mask(kind: Kind, list: &str) -> Result<u16, String> {
    let mut mask = 0u16;
    // From the top down, since `2/9` is IRQ 2 only where it comes before a line up to 9.
    for entry in list.rsplit(',').filter(|_| list != "<none>") {
        let value = match entry {
            "2/9" if kind == Kind::Irq => {
                if mask & 0x3ff == 0 {
                    9
                } else {
                    2
                }
            }
            _ => number(entry)?,
        };
        if value > kind.highest() {
            return Err(format!("there is no {} {value}", kind.noun()));
        }
        mask |= 1 << value;
    }
    Ok(mask)
}

fn parse_choice(kind: Kind, text: &str) -> Result<Descriptor, String> {
    let text = text.replace(", ", ",");
    let mut words = text.split_whitespace();
    let mask = parse_mask(kind, words.next().unwrap_or_default())?;
    let (mut flags, mut optional) = (0, false);
    for word in words {
        match kind {
            Kind::Irq if word == "(optional)" => optional = true,
            Kind::Irq => flags |= word_bits(IRQ_WORDS, word)?,
            _ => flags |= word_bits(DMA_WORDS, word)?,
        }
    }
    Ok(match kind {
        Kind::Irq => Descriptor::Irq(IrqChoice { mask, flags: flags.max(IrqChoice::HIGH_EDGE), optional }),
        _ => Descriptor::Dma(DmaChoice { mask: mask.to_le_bytes()[0], flags }),
    })
}

fn parse_descriptor(line: &str) -> Result<Descriptor, String> {
    match line.split_once(char::is_whitespace) {
        Some(("port", rest)) => parse_range(Kind::Io, rest),
        Some(("memory", rest)) => parse_range(Kind::Mem, rest),
        Some(("irq", rest)) => parse_choice(Kind::Irq, rest),
        Some(("dma", rest)) => parse_choice(Kind::Dma, rest),
        _ => Err("expected `port`, `Memory`, `irq`, `dma` or `Dependent:`, and its values".into()),
    }
}

#[derive(Default)]
struct Reader {
    options: Options,
    /// The indent of the heading whose set is still open.
    open_set: Option<usize>,
    descriptors: usize,
}

impl Reader {
    fn line(&mut self, indent: usize, line: &str) -> Result<(), String> {
        if line.starts_with("dependent") {
            return self.heading(indent, line);
        }
        self.descriptors += 1;
        if self.descriptors > MAX_DESCRIPTORS {
            return Err(format!("more than {MAX_DESCRIPTORS} descriptors"));
        }
        self.open_set = self.open_set.filter(|&heading| indent > heading);
        let list = match self.options.sets.last_mut() {
            None => &mut self.options.before,
            Some(set) if self.open_set.is_some() => &mut set.descriptors,
            Some(_) => &mut self.options.after,
        };
        list.push(parse_descriptor(line)?);
        Ok(())
    }

    fn heading(&mut self, indent: usize, line: &str) -> Result<(), String> {
        let sets = &mut self.options.sets;
        if self.open_set.is_none() && sets.last().is_some_and(|set| set.descriptors.is_empty()) {
            return Err("the set above is empty; indent its lines further than its heading".into());
        }
        if sets.len() == MAX_SETS {
            return Err(format!("more than {MAX_SETS} dependent sets"));
        }
        let priority = Priority::ALL.into_iter().find(|priority| line.ends_with(&priority.to_string()));
        let priority =
            priority.ok_or("expected `Dependent: 01 - Priority preferred`, `acceptable` or `functional`")?;
        sets.push(DependentSet { priority, descriptors: Vec::new() });
        self.open_set = Some(indent);
        Ok(())
    }
}

/// One device cannot mix 24-bit and 32-bit memory tags, so one wide range widens them all.
fn unify_memory_forms(options: &mut Options) {
    let mut ranges: Vec<_> = options
        .lists_mut()
        .flatten()
        .filter_map(|descriptor| if let Descriptor::Memory(range) = descriptor { Some(range) } else { None })
        .collect();
    if ranges.iter().any(|range| range.form == MemoryForm::Bits32) {
        ranges.iter_mut().for_each(|range| range.form = MemoryForm::Bits32);
    }
}

impl FromStr for Options {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let mut reader = Reader::default();
        for (number, line) in (1usize..).zip(text.lines()).filter(|(_, line)| !line.trim().is_empty()) {
            let indent = line.len() - line.trim_start().len();
            reader.line(indent, &line.trim().to_ascii_lowercase()).map_err(|why| {
                let shown: String = line.trim().chars().take(80).collect();
                Error::new(Code::InvalidArgument, format!("line {number} of the options, `{shown}`: {why}"))
            })?;
        }
        unify_memory_forms(&mut reader.options);
        Ok(reader.options)
    }
}

serde_as_text!(Options);
