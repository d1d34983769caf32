//! The list of cards and devices.

use super::{Cell, Style, Table, Vendors};
use crate::{
    Error,
    layer::{CardReport, DeviceReport, Report},
    resource::summarize,
};

/// One line for each card and device, and one below it for its problem.
pub fn device_list(report: &Report) -> String {
    if report.devices.is_empty() && report.cards.is_empty() {
        return "No Plug and Play device was found. If one is fitted, `pnpctl doctor` looks for the cause.\n"
            .into();
    }
    let (vendors, mut table) = (Vendors::installed(), Table::default());
    report
        .devices
        .iter()
        .filter(|device| device.card.is_none())
        .for_each(|device| add_device(&mut table, device));
    for card in &report.cards {
        add_card(&mut table, card, &vendors);
        report.devices_on(card.address).for_each(|device| add_device(&mut table, device));
    }
    table.to_string()
}

/// `active`, `disabled` or `left out`.
pub fn state_cell(active: bool, problem: Option<&Error>) -> Cell {
    match (active, problem) {
        (true, _) => Style::Good.cell("active"),
        (false, None) => Style::Faint.cell("disabled"),
        (false, Some(_)) => Style::Bad.cell("left out"),
    }
}

fn add_card(table: &mut Table, card: &CardReport, vendors: &Vendors) {
    let title = match vendors.of(card.id) {
        Some(vendor) => format!("{} [{vendor}]", card.name),
        None => card.name.clone(),
    };
    table.row([
        Style::Strong.cell(card.address),
        Style::Strong.cell(card.id),
        Style::Strong.cell(title.trim()),
    ]);
    add_problem(table, card.problem.as_ref());
}

fn add_device(table: &mut Table, device: &DeviceReport) {
    let id = device.ids.first().map(Cell::plain).unwrap_or_default();
    let user = device.used_by.as_ref().map(|user| format!(" [{user}]")).unwrap_or_default();
    let doubt = if device.unverified { " (unverified)" } else { "" };
    table.row([
        Cell::plain(device.address),
        id,
        Cell::plain(&device.name),
        state_cell(device.active, device.problem.as_ref()),
        Cell::plain(format!("{}{user}{doubt}", summarize(&device.resources)).trim()),
    ]);
    add_problem(table, device.problem.as_ref());
}

fn add_problem(table: &mut Table, problem: Option<&Error>) {
    if let Some(problem) = problem {
        table.row([Cell::default(), Style::Odd.cell(format!("! {problem}"))]);
    }
}
