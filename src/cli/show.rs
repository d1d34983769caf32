//! `pnpctl show`.

use std::fmt::Display;

use super::{Context, select};
use crate::{
    Code, Error,
    layer::{CardReport, DeviceReport, Report},
    listing::{Cell, Status, Style, Table, Vendors, state_cell},
    protocol::{Card, bios::describe_apm_id},
    resource::EisaId,
};

pub(super) async fn run(
    context: Context,
    select::One { device: name }: select::One,
) -> Result<Status, Error> {
    let report = context.connect().await?.report().await?;
    match (select::device(&report, &name), select::card(&report, &name)) {
        (Ok(device), _) => context.answer(device, || device_sheet(&report, device)),
        (Err(error), Ok(card)) if error.code() == Code::NoSuchDevice => {
            context.answer(card, || card_sheet(&report, card))
        }
        (Err(error), _) => Err(error),
    }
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

fn ids(ids: &[EisaId]) -> String {
    ids.iter().map(EisaId::to_string).collect::<Vec<_>>().join(" ")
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
        devices.map(|device| format!("{}  {}  {}", device.address, ids(&device.ids), device.name)),
    );
    sheet.cells("problem", card.problem.iter().map(|problem| Style::Odd.cell(problem)));
    sheet.under(format_args!("{}  {}", card.address, card.name))
}

fn device_sheet(report: &Report, device: &DeviceReport) -> String {
    let mut sheet = Sheet::default();
    let card = device.card.and_then(|address| report.card(address));
    sheet.add("ids", [ids(&device.ids)]);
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
    if let Some(binding) = &device.binding {
        let has = if binding.available { "this kernel has it" } else { "this kernel lacks it" };
        sheet.add("kernel driver", [format!("{} ({has})", binding.name)]);
        sheet.add("by hand", &binding.command);
    }
    sheet.under(format_args!("{}  {}", device.address, device.name))
}
