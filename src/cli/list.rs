//! `pnpctl list`.

use super::Context;
use crate::{
    Code, Error,
    listing::{Status, device_list, warn},
};

pub(super) async fn run(context: Context) -> Result<Status, Error> {
    let report = context.connect().await?.report().await?;
    // Most machines have no usable PnP BIOS, which is not worth a line under every list.
    for problem in report.problems.iter().filter(|problem| !context.json && problem.code() != Code::Firmware)
    {
        warn(format_args!("warning: {problem}"));
    }
    context.answer(&report, || device_list(&report))
}
