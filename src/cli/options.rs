//! `pnpctl options`.

use super::{Context, select};
use crate::{Error, bus::option_sets, listing::Status};

pub(super) async fn run(context: Context, arguments: select::One) -> Result<Status, Error> {
    let report = context.connect().await?.report().await?;
    let options = &select::device(&report, &arguments.device)?.options;
    context.answer(&option_sets(options), || options.to_string())
}
