//! The ports or the memory: a picture with a letter for each holder, and the exact ranges below it.

use super::{
    page::{Page, drives, label, style},
    usage::{self, Range, Space, Taken, rank},
};
use crate::{
    layer::Report,
    listing::{Cell, Style},
    resource::{Holder, Span},
};

/// A row has eight groups of eight marks.
const GROUP: usize = 8;
const MARKS: u64 = (GROUP * GROUP) as u64;
const LABEL_WIDTH: usize = 38;

const FREE: char = '.';
const SYSTEM: char = '#';
const ALIAS: char = '~';
const NOT_FORWARDED: char = '-';
/// For a holder that comes after the alphabet has run out.
const OTHER: char = '*';
const KEY: [(char, &str); 4] = [
    (FREE, "free"),
    (SYSTEM, "system"),
    (ALIAS, "alias of a 10-bit range"),
    (NOT_FORWARDED, "not forwarded"),
];

/// What to draw of an address space.
pub(super) struct Chart {
    title: &'static str,
    /// The stretches that are drawn, each with how many addresses a mark stands for.
    grids: &'static [(Span, u64)],
    /// Where the free ranges are worth listing.
    choice: Span,
}

pub(super) const PORTS: Chart = Chart {
    title: "Ports",
    grids: &[(Span::between(0x100, 0x3ff), 4), (Span::between(0x400, 0xfff), 0x10)],
    choice: Span::between(0x100, 0x3ff),
};

pub(super) const UPPER_MEMORY: Chart =
    Chart { title: "Upper memory", grids: &[(usage::UPPER_MEMORY, 0x800)], choice: usage::UPPER_MEMORY };

/// A holder, its mark and its ranges.
struct Entry<'a> {
    mark: char,
    holder: &'a Holder,
    /// Each with whether it decodes ten bits.
    ranges: Vec<(Span, bool)>,
}

impl Entry<'_> {
    /// Adds a range that starts no lower than the others, joined to the last if they touch.
    fn add(&mut self, taken: &Taken) {
        let span = taken.range.0;
        match self.ranges.last_mut().filter(|(_, ten_bits)| *ten_bits == taken.decodes_10_bits) {
            Some((last, _)) if span.first() <= last.last().saturating_add(1) => {
                *last = Span::between(last.first(), last.last().max(span.last()));
            }
            _ => self.ranges.push((span, taken.decodes_10_bits)),
        }
    }
}

pub(super) fn draw(page: &mut Page, chart: &Chart, space: &Space, report: &Report, all: bool) {
    let (shown, left_out): (Vec<_>, Vec<_>) =
        space.taken.iter().partition(|taken| all || is_of_interest(taken, chart, space, report));
    let entries = entries(&shown);
    page.blank_line();
    page.line([Style::Strong.cell(chart.title)]);
    let mut drawn = Vec::new();
    for &(stretch, step) in chart.grids {
        drawn.extend(draw_grid(page, stretch, step, |cell| mark(cell, &entries, space)));
    }
    let key = KEY.iter().filter(|(mark, _)| drawn.contains(mark));
    page.wrap(Style::Faint, &" ".repeat(8), key.map(|(mark, meaning)| format!("{mark} {meaning}  ")));

    for Entry { mark, holder, ranges } in &entries {
        let head = format!("  {mark} {:LABEL_WIDTH$}  ", label(holder, report, LABEL_WIDTH));
        let range = |&(span, ten_bits): &_| text(span) + if ten_bits { " (10-bit)" } else { "" };
        page.wrap(style(holder), &head, ranges.iter().map(range));
    }
    let is_beyond =
        |taken: &&Taken| chart.grids.iter().all(|(stretch, _)| taken.range.0.first() > stretch.last());
    if let more @ 1.. = left_out.into_iter().filter(is_beyond).count() {
        page.line([Style::Faint.cell(format_args!("    and {more} higher up, which --all lists"))]);
    }
    if let Some(windows) = &space.forwarded {
        page.wrap(Style::Plain, "  The bridge forwards: ", windows.iter().map(|window| text(window.0)));
    }
    let within = |Range(free): &Range| Span::new(free.first(), free.last().min(chart.choice.last()));
    let free: Vec<_> = space.free.iter().filter_map(within).map(text).collect();
    let head = format!("  Free to {:#x}: ", chart.choice.last());
    page.wrap(Style::Good, &head, if free.is_empty() { vec!["nothing".into()] } else { free });
}

/// A modern machine has dozens of ranges that are nothing to an ISA card, or only repeat another.
fn is_of_interest(taken: &Taken, chart: &Chart, space: &Space, report: &Report) -> bool {
    let span = taken.range.0;
    let hides_it = |other: &Taken| {
        let outer = other.range.0;
        let is_ahead = outer != span || rank(&other.holder) < rank(&taken.holder);
        let is_for_cards = match other.holder {
            Holder::Device { address, .. } => address.card().is_some(),
            _ => matches!(other.holder, Holder::Reservation { .. }),
        };
        // A stranger on a card's range is a clash, and a reservation may no longer be needed.
        let is_news = is_for_cards && !drives(&taken.holder, &other.holder, report);
        outer.contains(span.first()) && outer.contains(span.last()) && is_ahead && !is_news
    };
    let in_window = space.forwarded.iter().flatten().any(|window| window.0.overlaps(span));
    let in_sight = in_window || chart.grids.iter().any(|(stretch, _)| stretch.overlaps(span));
    match taken.holder {
        Holder::Reservation { .. } => true,
        Holder::Device { address, .. } => in_sight || address.card().is_some() || taken.decodes_10_bits,
        Holder::System { .. } => in_sight,
        _ => in_sight && !space.taken.iter().any(hides_it),
    }
}

/// Gathers each holder's ranges. Plug and Play devices get capitals, and others small letters.
fn entries<'a>(shown: &[&'a Taken]) -> Vec<Entry<'a>> {
    let (mut entries, mut capitals, mut small) = (Vec::<Entry>::new(), 'A'..='Z', 'a'..='z');
    for taken in shown {
        if let Some(entry) = entries.iter_mut().find(|entry| *entry.holder == taken.holder) {
            entry.add(taken);
            continue;
        }
        let mark = match taken.holder {
            Holder::System { .. } => Some(SYSTEM),
            Holder::Device { .. } => capitals.next(),
            _ => small.next(),
        };
        entries.push(Entry {
            mark: mark.unwrap_or(OTHER),
            holder: &taken.holder,
            ranges: vec![(taken.range.0, taken.decodes_10_bits)],
        });
    }
    entries
}

/// The mark for a few addresses. They are drawn as free only if all of them are.
fn mark(cell: Span, entries: &[Entry], space: &Space) -> (char, Style) {
    let holding = entries.iter().filter(|entry| entry.ranges.iter().any(|(span, _)| span.overlaps(cell)));
    let covers = |Range(range): &Range| range.contains(cell.first()) && range.contains(cell.last());
    match holding.min_by_key(|entry| rank(entry.holder)) {
        Some(entry) => (entry.mark, style(entry.holder)),
        None if space.free.iter().any(covers) => (FREE, Style::Good),
        None if space.forwarded.as_ref().is_some_and(|all| !all.iter().any(covers)) => {
            (NOT_FORWARDED, Style::Faint)
        }
        None => (ALIAS, Style::Odd),
    }
}

/// Returns the marks that it drew.
fn draw_grid(page: &mut Page, stretch: Span, step: u64, mark: impl Fn(Span) -> (char, Style)) -> Vec<char> {
    let offsets: String = (0..MARKS).step_by(GROUP).map(|index| format!(" +{:<7x}", index * step)).collect();
    page.line([Style::Faint.cell(format_args!("{:7}{}", "", offsets.trim_end()))]);
    let mut drawn = Vec::new();
    for row in (0..stretch.length() / (MARKS * step)).map(|row| stretch.first() + row * MARKS * step) {
        let cells = (0..MARKS).map(|index| row + index * step);
        let marks: Vec<_> = cells.map(|first| mark(Span::between(first, first + step - 1))).collect();
        let mut line = vec![Cell::plain(format_args!("{row:#7x}"))];
        for group in marks.chunks(GROUP) {
            line.push(Cell::plain(' '));
            // One colour code for each run, since a serial line is slow.
            for run in group.chunk_by(|a, b| a.1 == b.1) {
                let text: String = run.iter().map(|(mark, _)| mark).collect();
                line.extend(run.first().map(|(_, style)| style.cell(text)));
            }
        }
        page.line(line);
        drawn.extend(marks.iter().map(|(mark, _)| mark));
    }
    drawn
}

/// `0x220-0x22f`, or `0x279`.
fn text(span: Span) -> String {
    if span.length() == 1 { format!("{:#x}", span.first()) } else { span.to_string() }
}
