//! `pnpctl encode`.

use std::path::PathBuf;

use serde::{Deserialize, de::IgnoredAny};

use super::{Context, dump::Destination};
use crate::{
    Code, Error,
    input::{Source, read_text_argument},
    listing::{Status, warn},
    resource::{Checksum, departures},
    simulator::{
        MachineFile,
        isa::{CardDescription, check_options_text},
    },
};

#[derive(Debug, clap::Args)]
pub(super) struct Arguments {
    /// A machine file, or one card's keys alone; - is standard input
    file: PathBuf,
    /// Take the file's Nth [[card]], from 1
    #[arg(long, value_name = "N")]
    card: Option<usize>,
    #[command(flatten)]
    destination: Destination,
}

pub(super) async fn run(context: Context, arguments: Arguments) -> Result<Status, Error> {
    let source = read_text_argument(&arguments.file)?;
    let image = choose(&cards(&source)?, arguments.card)
        .and_then(|card| card.image(&arguments.file.with_file_name("")));
    let mut image = image.map_err(|error| error.about(&source.name))?;
    // A card that is given as `image` or `data` may come with wrong ones.
    let sums = [Checksum::of_identifier(&image), Checksum::of_tags(&image)].into_iter().flatten();
    for Checksum { offset, given, computed } in sums.filter(|sum| sum.given != sum.computed) {
        warn(format_args!(
            "pnpctl: the checksum at {offset:#x} was {given:#04x}, and is now {computed:#04x}"
        ));
        image[offset] = computed;
    }
    departures(&image).iter().for_each(|departure| warn(format_args!("pnpctl: {departure}")));
    arguments.destination.write(context, &image)
}

fn cards(source: &Source) -> Result<Vec<CardDescription>, Error> {
    #[derive(Deserialize)]
    struct MachineKeys {
        card: Option<IgnoredAny>,
        version: Option<IgnoredAny>,
    }
    if let MachineKeys { card: None, version: None } = source.toml()? {
        check_options_text(source)?;
        return Ok(vec![source.toml()?]);
    }
    Ok(MachineFile::parse(source)?.cards)
}

fn choose(cards: &[CardDescription], number: Option<usize>) -> Result<&CardDescription, Error> {
    let why = match (cards, number.and_then(|number| cards.get(number.checked_sub(1)?))) {
        (_, Some(card)) => return Ok(card),
        ([only], None) if number.is_none() => return Ok(only),
        ([], None) => "it describes no card".into(),
        ([_], None) => "it describes only one card".into(),
        _ => format!("it describes {0} cards; choose one with --card 1 to --card {0}", cards.len()),
    };
    Err(Error::new(Code::InvalidArgument, why))
}
