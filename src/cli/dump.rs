//! `pnpctl dump`.

use std::{
    fs::File,
    io::{IsTerminal, Write, stdout},
    path::PathBuf,
};

use serde_json::json;

use super::{Context, select};
use crate::{
    Code, Error,
    listing::{Status, print, print_json, warn},
};

const BYTES_PER_LINE: usize = 16;

#[derive(Debug, clap::Args)]
pub(super) struct Arguments {
    /// An address such as 01:01, or an id that only one card has
    card: String,
    #[command(flatten)]
    destination: Destination,
}

/// Where an image goes.
#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub(super) struct Destination {
    /// Write to FILE in place of standard output
    #[arg(short, long, value_name = "FILE", conflicts_with = "json")]
    output: Option<PathBuf>,
    /// Write hex text, as a terminal always gets, in place of the bytes
    #[arg(long, conflicts_with = "json")]
    hex: bool,
}

impl Destination {
    pub fn write(self, context: Context, image: &[u8]) -> Result<Status, Error> {
        let form =
            |is_terminal| if self.hex || is_terminal { hex_text(image).into_bytes() } else { image.into() };
        match self.output.as_ref().filter(|path| path.as_os_str() != "-") {
            Some(path) => {
                File::create(path).and_then(|mut file| file.write_all(&form(file.is_terminal()))).map_err(
                    |error| Error::new(Code::Failed, format!("cannot write {}: {error}", path.display())),
                )?
            }
            None if context.json => print_json(&json!({ "resource_data": hex::encode(image) }))?,
            None => print(form(stdout().is_terminal()))?,
        }
        Ok(Status::Done)
    }
}

fn hex_text(image: &[u8]) -> String {
    let line =
        |bytes: &[u8]| bytes.iter().map(|byte| format!("{byte:02x}")).collect::<Vec<_>>().join(" ") + "\n";
    image.chunks(BYTES_PER_LINE).map(line).collect()
}

pub(super) async fn run(
    context: Context,
    Arguments { card, destination }: Arguments,
) -> Result<Status, Error> {
    let report = context.connect().await?.report().await?;
    let card = select::card(&report, &card)?;
    if card.resource_data.0.is_empty() {
        let why = "its resource data cannot be read while the kernel drives it; boot with `noisapnp`";
        return Err(Error::new(Code::NotSupported, why).about(card.address));
    }
    if let Some(problem) = &card.problem {
        warn(format_args!("pnpctl: {}: {problem}", card.address));
    }
    destination.write(context, &card.resource_data.0)
}
