//! `pnpctl apm`.

use serde::Serialize;

use super::{Context, bios};
use crate::{
    Error,
    listing::{Cell, Status, Table},
    protocol::bios::describe_apm_id,
    resource::{EisaId, known_name},
};

#[derive(Serialize)]
struct Row {
    id: EisaId,
    apm_id: u16,
    meaning: String,
}

pub(super) async fn run(context: Context) -> Result<Status, Error> {
    let report = context.connect().await?.report().await?;
    let bios = bios::found(&report)?;
    bios.apm_error().map_or(Ok(()), Err)?;
    let entries = bios.apm_ids.iter().flatten();
    let rows: Vec<_> = entries
        .map(|entry| Row { id: entry.id, apm_id: entry.apm_id, meaning: describe_apm_id(entry.apm_id) })
        .collect();
    context.answer(&rows, || {
        let mut table = Table::default();
        for Row { id, apm_id, meaning } in &rows {
            let name = known_name(*id).unwrap_or_default();
            table.row([
                Cell::plain(id),
                Cell::plain(name),
                Cell::plain(format!("{apm_id:#06x}")),
                Cell::plain(meaning),
            ]);
        }
        if rows.is_empty() { "The APM id table is empty.\n".into() } else { table.to_string() }
    })
}
