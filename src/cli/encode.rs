//! `pnpctl encode`.

use std::path::{Path, PathBuf};

use serde::{Deserialize, de::IgnoredAny};

use super::{Context, dump::Destination};
use crate::{
    Code, Error,
    input::{FoundImage, Hex, Source, read_argument, read_text_argument},
    listing::{Status, warn},
    resource::{Checksum, departures, printable},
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
    let image = choose(&cards(&source)?, arguments.card).and_then(|card| build(card, &arguments.file));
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

fn build(card: &CardDescription, file: &Path) -> Result<Vec<u8>, Error> {
    let mut names = card.devices.iter().map(|device| &device.name).chain([&card.name]);
    if let Some(name) = names.find(|name| name.chars().any(|c| u8::try_from(c).is_err())) {
        let why = format!("no card can hold the name `{name:.40}`: it has characters outside Latin-1");
        return Err(Error::new(Code::InvalidArgument, why));
    }
    let directory = file.with_file_name("");
    let (Some(path), None) = (&card.image, &card.data) else { return card.image(&directory) };
    let (name, content) = read_argument(&directory.join(path))?;
    let found = FoundImage::find(&name, &content)?;
    if found.bytes != content {
        warn(format_args!("pnpctl: only the image in {} is written, as the card sends it", printable(&name)));
    }
    CardDescription { image: None, data: Some(Hex(found.bytes)), ..card.clone() }.image(&directory)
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
