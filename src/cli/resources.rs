//! `pnpctl resources`.

use super::{Context, select};
use crate::{Error, layer::DeviceReport, listing::Status};

pub(super) async fn run(context: Context, arguments: select::One) -> Result<Status, Error> {
    let report = context.connect().await?.report().await?;
    let device = select::device(&report, &arguments.device)?;
    context.answer(&device.resources, || text(device))
}

/// The `resources` file, as Linux's documentation of 2002 shows it.
pub(super) fn text(device: &DeviceReport) -> String {
    match device.active {
        true => device.resources.iter().map(|resource| format!("{resource}\n")).collect(),
        false => "DISABLED\n".into(),
    }
}
