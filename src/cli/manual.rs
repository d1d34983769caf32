//! `pnpctl manual`.

use super::{Context, change, select};
use crate::{Error, bus::Mode, config::Choice, listing::Status};

#[derive(Debug, clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    target: select::One,
    /// The dependent set, as `pnpctl options` numbers them
    #[arg(value_name = "N")]
    set: u32,
    /// `dynamic` is now; `static` is from the next boot on
    #[arg(default_value = "dynamic")]
    mode: Mode,
    #[command(flatten)]
    flags: change::Flags,
}

pub(super) async fn run(
    context: Context,
    Arguments { target, set, mode, flags }: Arguments,
) -> Result<Status, Error> {
    change::one(context, &target.device, Choice::of_set(set), mode, flags).await
}
