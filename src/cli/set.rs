//! `pnpctl set`.

use serde::Deserialize;
use serde_json::{Map, Value};

use super::{Context, change, select};
use crate::{Code, Error, bus::Mode, config::Choice, listing::Status};

const KEYS: [&str; 5] = ["io", "mem", "irq", "dma", "option"];

#[derive(Debug, clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    target: select::One,
    /// Such as io=0x220,0x330 irq=5 dma=1,5 mem=0xd0000 option=2, and `static` for the next boot.
    /// In a list, `any` leaves a register to pnpd, and `none` leaves it unused
    #[arg(value_name = "KEY=VALUES", required = true)]
    words: Vec<String>,
    #[command(flatten)]
    flags: change::Flags,
}

pub(super) async fn run(
    context: Context,
    Arguments { target, words, flags }: Arguments,
) -> Result<Status, Error> {
    let (mut mode, mut choice, mut keys) = (Mode::Dynamic, Choice::default(), Map::new());
    for word in words {
        let mistake = |why: &str| Error::new(Code::InvalidArgument, format!("`{word:.80}`: {why}"));
        match word.to_ascii_lowercase().split_once('=') {
            Some((key, values)) if KEYS.contains(&key) => {
                if keys.insert(key.to_owned(), values.into()).is_some() {
                    return Err(mistake(&format!("{key} is given twice; list its values with commas")));
                }
                choice = Choice::deserialize(Value::Object(keys.clone()))
                    .map_err(|error| mistake(&error.to_string()))?;
            }
            _ => {
                mode = word
                    .parse()
                    .map_err(|_| mistake("expected io=, mem=, irq=, dma=, option= or `static`"))?
            }
        }
    }
    change::one(context, &target.device, choice, mode, flags).await
}
