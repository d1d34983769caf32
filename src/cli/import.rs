//! `pnpctl import`.

use std::path::PathBuf;

use super::Context;
use crate::{
    Error,
    input::read_text_argument,
    isapnptools::import,
    listing::{Status, warn},
    resource::printable,
};

#[derive(Debug, clap::Args)]
pub(super) struct Arguments {
    /// An isapnp.conf or an isapnp.gone; - is standard input
    file: PathBuf,
}

pub(super) async fn run(context: Context, Arguments { file }: Arguments) -> Result<Status, Error> {
    let source = read_text_argument(&file)?;
    let converted = import(&source)?;
    for note in &converted.notes {
        warn(format_args!("pnpctl: {} {note}", printable(&source.name)));
    }
    context.answer(&converted, || converted.toml.clone())
}
