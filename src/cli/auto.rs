//! `pnpctl auto`.

use serde_json::json;

use super::{Context, change, select};
use crate::{Error, bus::Mode, layer::Flags, listing::Status};

#[derive(Debug, clap::Args)]
pub(super) struct Arguments {
    /// The devices; all, if none is named
    #[arg(value_name = "DEV")]
    devices: Vec<String>,
    /// Also move active devices that nobody uses, where that gives a better plan
    #[arg(long)]
    rearrange: bool,
    #[command(flatten)]
    flags: change::Flags,
}

pub(super) async fn run(
    context: Context,
    Arguments { devices, rearrange, flags }: Arguments,
) -> Result<Status, Error> {
    let client = context.connect().await?;
    let report = client.report().await?;
    let how = Flags { rearrange, force: flags.force, unlisted: flags.unlisted };
    let outcomes = client.activate(&select::devices(&report, &devices)?, how, flags.dry_run).await?;
    let proved = outcomes.iter().all(|outcome| outcome.proved);
    context.answer(&json!({"devices": outcomes, "proved": proved}), || {
        let remark = match outcomes[..] {
            [] => "There is no device to activate.\n",
            _ if proved => "",
            _ => "The search was cut short, so a better plan may exist.\n",
        };
        change::table(&report, &outcomes, Mode::Dynamic) + remark + change::footer(flags)
    })?;
    Ok(Status::after(&outcomes))
}
