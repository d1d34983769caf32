//! `pnpctl resume`.

use super::Context;
use crate::{
    Error,
    listing::{Status, device_list},
};

pub(super) async fn run(context: Context) -> Result<Status, Error> {
    let client = context.connect().await?;
    client.manager.resume().await.map_err(|error| client.explain(error))?;
    let report = client.report().await?;
    context.answer(&report, || device_list(&report))
}
