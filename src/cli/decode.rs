//! `pnpctl decode`.

use super::Context;
use crate::{Code, Error, listing::Status};

#[derive(Debug, clap::Args)]
pub(super) struct Arguments {}

pub(super) async fn run(_: Context, _: Arguments) -> Result<Status, Error> {
    Err(Error::new(Code::NotSupported, "this pnpctl has no `decode`"))
}
