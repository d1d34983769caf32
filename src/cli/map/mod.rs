//! `pnpctl map`: who holds what, and what is free, for an 80-column serial console.
//!
//! `usage` works that out, and is the JSON. `lines` draws the IRQs and the DMA channels, and `ranges`
//! the ports and the memory, on a `page`.

mod lines;
mod page;
mod ranges;
mod usage;

use super::Context;
use crate::{
    Error,
    layer::Report,
    listing::{Status, Style},
};
use page::Page;
use usage::Usage;

#[derive(Debug, clap::Args)]
pub(super) struct Arguments {
    /// Name every holder, also of ranges that lie inside others or far from those of ISA cards
    #[arg(long, short)]
    all: bool,
}

pub(super) async fn run(context: Context, Arguments { all }: Arguments) -> Result<Status, Error> {
    let client = context.connect().await?;
    let report = client.report().await?;
    let usage = Usage::new(client.claims().await?, &report);
    context.answer(&usage, || draw(&usage, &report, all))
}

fn draw(usage: &Usage, report: &Report, all: bool) -> String {
    let mut page = Page::default();
    lines::draw(&mut page, "IRQ", &usage.irq, report, all);
    lines::draw(&mut page, "DMA", &usage.dma, report, all);
    ranges::draw(&mut page, &ranges::PORTS, &usage.io, report, all);
    ranges::draw(&mut page, &ranges::UPPER_MEMORY, &usage.mem, report, all);
    for problem in &usage.problems {
        page.blank_line();
        page.wrap(Style::Odd, "! ", problem.message().split_whitespace());
    }
    page.into()
}
