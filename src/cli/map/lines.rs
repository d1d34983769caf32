//! The IRQs or the DMA channels, with a column for each of the two controllers.

use super::{
    page::{Page, WIDTH, drives, label, style},
    usage::Line,
};
use crate::{
    layer::Report,
    listing::{Cell, Style},
    resource::Holder,
};

const NUMBER_WIDTH: usize = "  15  ".len();
const NAME_WIDTH: usize = WIDTH / 2 - NUMBER_WIDTH;
const FREE: &str = ".";

pub(super) fn draw(page: &mut Page, title: &str, lines: &[Line], report: &Report, all: bool) {
    let free: Vec<_> = lines.iter().filter(|line| line.free).map(|line| line.number.to_string()).collect();
    let free = if free.is_empty() { "none".into() } else { free.join(" ") };
    page.blank_line();
    page.line([Style::Strong.cell(title), Cell::plain(", free: "), Style::Good.cell(free)]);
    if all {
        return lines.iter().for_each(|line| draw_in_full(page, line, report));
    }
    let (first, second) = lines.split_at(lines.len() / 2);
    for (left, right) in first.iter().zip(second) {
        let ((left_style, left_text), (right_style, right_text)) =
            (brief(left, report), brief(right, report));
        page.line([
            number(left),
            left_style.cell(format_args!("{left_text:NAME_WIDTH$}")),
            number(right),
            right_style.cell(right_text),
        ]);
    }
}

fn number(line: &Line) -> Cell {
    Cell::plain(format_args!("  {:2}  ", line.number))
}

fn draw_in_full(page: &mut Page, line: &Line, report: &Report) {
    if line.free {
        page.line([number(line), Style::Good.cell(FREE)]);
    }
    for holder in &line.holders {
        page.line([number(line), style(holder).cell(label(holder, report, WIDTH - NUMBER_WIDTH))]);
    }
}

/// The holders, if they all fit in a column; or else the first, and how many more there are.
fn brief(line: &Line, report: &Report) -> (Style, String) {
    let is_implied = |holder: &Holder| line.holders.iter().any(|device| drives(holder, device, report));
    let system = line.holders.iter().find(|holder| matches!(holder, Holder::System { .. }));
    let holders: Vec<_> = match system {
        // It can never be had, whoever else is named.
        Some(system) => vec![system],
        None => line.holders.iter().filter(|holder| !is_implied(holder)).collect(),
    };
    let Some((first, others)) = holders.split_first() else { return (Style::Good, FREE.into()) };
    let everyone: Vec<_> = holders.iter().map(|holder| label(holder, report, WIDTH)).collect();
    let text = Some(everyone.join(", ")).filter(|text| text.len() <= NAME_WIDTH).unwrap_or_else(|| {
        let more = if others.is_empty() { String::new() } else { format!(" +{} more", others.len()) };
        label(first, report, NAME_WIDTH - more.len()) + &more
    });
    (style(first), text)
}
