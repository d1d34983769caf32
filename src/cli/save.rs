//! `pnpctl save`.

use super::{Context, select};
use crate::{
    Error,
    bus::{address_of, device_path},
    listing::{Cell, Status, Style, Table},
};

#[derive(Debug, clap::Args)]
pub(super) struct Arguments {
    /// The devices; if none is named, the cards' active devices and any other that pnpd has changed
    #[arg(value_name = "DEV")]
    devices: Vec<String>,
}

pub(super) async fn run(context: Context, arguments: Arguments) -> Result<Status, Error> {
    let client = context.connect().await?;
    let named: Vec<_> =
        select::devices(&client.report().await?, &arguments.devices)?.into_iter().map(device_path).collect();
    let paths = client.manager.save(&named).await.map_err(|error| client.explain(error))?;
    let saved = paths.iter().map(|path| address_of(path)).collect::<Result<Vec<_>, _>>()?;
    let report = client.report().await?;
    context.answer(&saved, || {
        let mut table = Table::default();
        for device in saved.iter().filter_map(|address| report.device(*address)) {
            let choice = device.saved.as_ref().map(Cell::plain).unwrap_or_default();
            table.row([
                Cell::plain(device.address),
                Cell::plain(&device.name),
                Style::Good.cell("saved"),
                choice,
            ]);
        }
        if saved.is_empty() { "No device has a setting to save.\n".into() } else { table.to_string() }
    })
}
