//! `pnpctl show`.

mod blaster;

use std::fmt::Display;

use blaster::blaster;
use serde::Serialize;

use super::{Context, select};
use crate::{
    Code, Error,
    config::{Binding, Method},
    layer::{CardReport, DeviceReport, Report},
    listing::{Cell, Status, Style, Table, Vendors, state_cell},
    protocol::{Card, bios::describe_apm_id},
};

pub(super) async fn run(
    context: Context,
    select::One { device: name }: select::One,
) -> Result<Status, Error> {
    let report = context.connect().await?.report().await?;
    match (select::device(&report, &name), select::card(&report, &name)) {
        (Ok(device), _) => context
            .answer(&Shown { device, blaster: blaster(&report, device) }, || device_sheet(&report, device)),
        (Err(error), Ok(card)) if error.code() == Code::NoSuchDevice => {
            context.answer(card, || card_sheet(&report, card))
        }
        (Err(error), _) => Err(error),
    }
}

/// A device's JSON.
#[derive(Serialize)]
struct Shown<'a> {
    #[serde(flatten)]
    device: &'a DeviceReport,
    blaster: Option<String>,
}

/// Labels and their values, of which a label may have any number.
#[derive(Default)]
pub(super) struct Sheet(Table);

impl Sheet {
    pub fn cells(&mut self, label: &str, values: impl IntoIterator<Item = Cell>) {
        let labels = [format!("  {label}:")].into_iter().chain(std::iter::repeat(String::new()));
        labels.zip(values).for_each(|(label, value)| self.0.row([Style::Faint.cell(label), value]));
    }

    pub fn add(&mut self, label: &str, values: impl IntoIterator<Item = impl Display>) {
        self.cells(label, values.into_iter().map(Cell::plain));
    }

    pub fn under(&self, title: impl Display) -> String {
        format!("{}\n{}", Style::Strong.cell(title.to_string().trim()), self.0)
    }
}

fn words(items: &[impl ToString]) -> String {
    items.iter().map(ToString::to_string).collect::<Vec<_>>().join(" ")
}

fn add_binding(sheet: &mut Sheet, binding: &Binding) {
    let (label, remark) = match (binding.method, binding.available) {
        (Method::Command, _) => ("driver", "a command"),
        (_, true) => ("kernel driver", "this kernel has it"),
        (_, false) => ("kernel driver", "this kernel lacks it"),
    };
    sheet.add(label, [format!("{} ({remark})", binding.name)]);
    sheet.add("serves", (binding.devices.len() > 1).then(|| words(&binding.devices)));
    let line = Cell::plain(binding.command.as_ref().unwrap_or(&binding.template));
    sheet.cells("by hand", [line].into_iter().chain(binding.obstacle.iter().map(|why| Style::Odd.cell(why))));
}

fn card_sheet(report: &Report, card: &CardReport) -> String {
    let mut sheet = Sheet::default();
    sheet.add("id", [card.id]);
    sheet.add("vendor", Vendors::installed().of(card.id));
    sheet.add(
        "serial",
        [if card.serial == Card::NO_SERIAL { "none".into() } else { card.serial.to_string() }],
    );
    let devices = report.devices_on(card.address);
    sheet.add(
        "devices",
        devices.map(|device| format!("{}  {}  {}", device.address, words(&device.ids), device.name)),
    );
    let sound = report.devices_on(card.address).filter_map(|device| blaster(report, device));
    sheet.add("for DOS", sound.map(|value| format!("BLASTER={value}")));
    sheet.cells("problem", card.problem.iter().map(|problem| Style::Odd.cell(problem)));
    sheet.under(format_args!("{}  {}", card.address, card.name))
}

fn device_sheet(report: &Report, device: &DeviceReport) -> String {
    let mut sheet = Sheet::default();
    let card = device.card.and_then(|address| report.card(address));
    sheet.add("ids", [words(&device.ids)]);
    let vendors = Vendors::installed();
    sheet.add("vendor", device.ids.first().and_then(|id| vendors.of(*id)));
    let role = if device.main { " (this is its main function)" } else { "" };
    sheet.add("card", card.map(|card| format!("{}  {}  {}{role}", card.address, card.id, card.name)));
    sheet.add("protocol", [&device.protocol]);
    sheet.cells("state", [state_cell(device.active, device.problem.as_ref())]);
    sheet.add(
        "unverified",
        device.unverified.then_some("the firmware needs ports to answer; see `[bios] ports`"),
    );
    let set =
        device.option.zip(device.options.sets.get(device.option.unwrap_or(0).saturating_sub(1) as usize));
    sheet.add(
        "option",
        set.map(|(number, set)| format!("{number} of {} ({})", device.options.sets.len(), set.priority)),
    );
    sheet.add("resources", &device.resources);
    let problems = device.problem.iter().chain(card.and_then(|card| card.problem.as_ref()));
    sheet.cells("problem", problems.map(|problem| Style::Odd.cell(problem)));
    sheet.add("quirks", &device.quirks);
    sheet.add("used by", &device.used_by);
    sheet.add("next boot", &device.saved);
    sheet.add("APM id", device.apm_id.map(|id| format!("{id:#06x} ({})", describe_apm_id(id))));
    device.binding.iter().for_each(|binding| add_binding(&mut sheet, binding));
    sheet.add("for DOS", blaster(report, device).map(|value| format!("BLASTER={value}")));
    sheet.under(format_args!("{}  {}", device.address, device.name))
}
