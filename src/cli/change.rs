//! What the commands that change devices share.

use super::{Context, select};
use crate::{
    Error,
    bus::Mode,
    config::Choice,
    layer::{Outcome, Report},
    listing::{Cell, Status, Style, Table, state_cell},
    resource::summarize,
};

#[derive(Clone, Copy, Debug, clap::Args)]
pub(super) struct Flags {
    /// Show what would happen, and write nothing
    #[arg(long, short = 'n')]
    pub dry_run: bool,
    /// Take values that the device does not offer
    #[arg(long)]
    pub unlisted: bool,
    /// Act although the device is in use, or a value is held by something else
    #[arg(long)]
    pub force: bool,
}

/// Asks for `choice` on one device, and prints the outcome.
pub(super) async fn one(
    context: Context,
    device: &str,
    mut choice: Choice,
    mode: Mode,
    flags: Flags,
) -> Result<Status, Error> {
    let client = context.connect().await?;
    let report = client.report().await?;
    (choice.unlisted, choice.force) = (flags.unlisted, flags.force);
    let outcome =
        client.configure(select::device(&report, device)?.address, &choice, mode, flags.dry_run).await?;
    let footer = match mode {
        Mode::Static if !flags.dry_run => "Saved for the next boot; nothing changes now.\n",
        _ => footer(flags),
    };
    context.answer(&outcome, || table(&report, std::slice::from_ref(&outcome), mode) + footer)
}

pub(super) fn footer(flags: Flags) -> &'static str {
    if flags.dry_run { "This was a dry run; nothing was written.\n" } else { "" }
}

/// A line for each device, and one below it for its reason.
pub(super) fn table(report: &Report, outcomes: &[Outcome], mode: Mode) -> String {
    let mut table = Table::default();
    for Outcome { address, active, resources, problem, .. } in outcomes {
        let name = report.device(*address).map_or("", |device| &device.name);
        let state = match mode {
            Mode::Dynamic => state_cell(*active, problem.as_ref()),
            Mode::Static => Cell::plain(if *active { "next boot" } else { "disabled at the next boot" }),
        };
        table.row([Cell::plain(address), Cell::plain(name), state, Cell::plain(summarize(resources))]);
        problem
            .iter()
            .for_each(|problem| table.row([Cell::default(), Style::Odd.cell(format!("! {problem}"))]));
    }
    table.to_string()
}
