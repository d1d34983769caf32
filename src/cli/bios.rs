//! `pnpctl bios`.

use super::{Context, show::Sheet};
use crate::{Code, Error, layer::Report, listing::Status, protocol::bios::BiosReport};

pub(super) async fn run(context: Context) -> Result<Status, Error> {
    let report = context.connect().await?.report().await?;
    if context.json {
        return context.answer(&report.bios, String::new);
    }
    let bios = found(&report)?;
    context.answer(bios, || text(bios))
}

/// The BIOS, or why there is none.
pub(super) fn found(report: &Report) -> Result<&BiosReport, Error> {
    let why = report.problems.iter().find(|problem| problem.code() == Code::Firmware).cloned();
    report
        .bios
        .as_ref()
        .ok_or_else(|| why.unwrap_or_else(|| Error::new(Code::Firmware, "this machine has no PnP BIOS")))
}

fn text(bios: &BiosReport) -> String {
    let (header, mut sheet) = (&bios.header, Sheet::default());
    let (segment, offset, data) =
        (header.real_mode_code_segment, header.real_mode_entry_offset, header.real_mode_data_segment);
    sheet.add("real mode", [format!("entry {segment:04x}:{offset:04x}, data segment {data:04x}")]);
    let (base, offset, data) = (
        header.protected_mode_code_base,
        header.protected_mode_entry_offset,
        header.protected_mode_data_base,
    );
    sheet.add("protected mode", [format!("entry {base:#x} + {offset:#x}, data at {data:#x}")]);
    sheet.add(
        "events",
        [format!("{} (flag at {:#x})", header.event_notification.as_str(), header.event_flag_address)],
    );
    sheet.add("OEM id", header.oem_id);
    sheet.add("ISA cards", bios.isa.map(|isa| format!("{}, on read port {:#x}", isa.cards, isa.read_port)));
    sheet.add("not called", &bios.not_called);
    let functions = bios.functions.iter().map(|function| {
        let reason = function.reason.as_ref().map(|reason| format!(" ({reason})")).unwrap_or_default();
        format!("{:02X}h {}: {}{reason}", function.number, function.name, function.status)
    });
    sheet.add("functions", functions);
    sheet.under(format_args!("PnP BIOS {}, with its $PnP header at {:#x}", header.version, header.address))
}
