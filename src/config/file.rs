//! One configuration file, and how it adds to the files before it.

use std::path::{Path, PathBuf};

use serde::Deserialize;
use toml::Spanned;

use super::{
    Activation, CardPattern, Choice, Config, DriverRule, Entry, IsaSettings, Quirk, Replacement,
    reservation::{self, Spans},
};
use crate::{
    Error,
    input::{FoundImage, List, Number, Source, read_bounded},
    resource::{CardData, Claim, IdPattern, Kind, Span},
};

/// The most reservations, and the most entries of each kind, in all files together.
pub const MAX_ENTRIES: usize = 1024;

type Reserved<const KIND: usize> = Option<Spanned<List<Spans<KIND>>>>;
type Entries<T> = Vec<Spanned<Entry<T>>>;

/// The keys of `pnpd.toml`.
#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ConfigFile {
    activate: Option<Activation>,
    reserve_io: Reserved<{ Kind::Io as usize }>,
    reserve_mem: Reserved<{ Kind::Mem as usize }>,
    reserve_irq: Reserved<{ Kind::Irq as usize }>,
    reserve_dma: Reserved<{ Kind::Dma as usize }>,
    isa: IsaTable,
    bios: BiosTable,
    device: Entries<Choice>,
    quirk: Entries<Quirk>,
    driver: Entries<DriverRule>,
    card: Entries<CardTable>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct IsaTable {
    read_port: Option<Spanned<Number<u16>>>,
    forwarded: Reserved<{ Kind::Io as usize }>,
    dma: Option<bool>,
    thorough: Option<bool>,
    accept_bad_checksum: Option<bool>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct BiosTable {
    calls: Option<bool>,
    ports: Option<bool>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct CardTable {
    image: Spanned<PathBuf>,
}

impl ConfigFile {
    /// Lays this file, which was read from `source`, over `config`.
    pub fn add_to(self, config: &mut Config, source: &Source) -> Result<(), Error> {
        config.activate = self.activate.unwrap_or(config.activate);
        reserve(self.reserve_io, &mut config.reservations, source)?;
        reserve(self.reserve_mem, &mut config.reservations, source)?;
        reserve(self.reserve_irq, &mut config.reservations, source)?;
        reserve(self.reserve_dma, &mut config.reservations, source)?;
        self.isa.add_to(&mut config.isa, source)?;
        config.bios.calls = self.bios.calls.unwrap_or(config.bios.calls);
        config.bios.ports = self.bios.ports.unwrap_or(config.bios.ports);
        for entry in &self.device {
            entry.get_ref().body.check().map_err(|error| source.error_at(entry.span(), error))?;
        }
        append(self.device, &mut config.devices, source)?;
        append(self.quirk, &mut config.quirks, source)?;
        append(self.driver, &mut config.drivers, source)?;
        self.card
            .into_iter()
            .try_for_each(|entry| add_replacements(entry, &mut config.isa.replacements, source))
    }
}

impl IsaTable {
    fn add_to(self, isa: &mut IsaSettings, source: &Source) -> Result<(), Error> {
        if let Some(given) = self.read_port {
            let Number(port) = *given.get_ref();
            if !(0x203..=0x3ff).contains(&port) || port & 3 != 3 {
                let rule = "a read port lies in 0x203-0x3ff and ends in 3, 7, b or f, as 0x273 does";
                return Err(source.error_at(given.span(), rule));
            }
            isa.read_port = Some(port);
        }
        if let Some(windows) = self.forwarded {
            let (place, spans) = (windows.span(), spans(windows));
            if spans.is_empty() || spans.len() > MAX_ENTRIES {
                let rule =
                    format!("give 1 to {MAX_ENTRIES} windows; without this key every port is forwarded");
                return Err(source.error_at(place, rule));
            }
            isa.forwarded = spans;
        }
        isa.dma = self.dma.unwrap_or(isa.dma);
        isa.thorough = self.thorough.unwrap_or(isa.thorough);
        isa.accept_bad_checksum = self.accept_bad_checksum.unwrap_or(isa.accept_bad_checksum);
        Ok(())
    }
}

fn spans<const KIND: usize>(list: Spanned<List<Spans<KIND>>>) -> Vec<Span> {
    list.into_inner().0.into_iter().flat_map(|item| item.0).collect()
}

fn reserve<const KIND: usize>(
    list: Reserved<KIND>,
    claims: &mut Vec<Claim>,
    source: &Source,
) -> Result<(), Error> {
    let Some(list) = list else { return Ok(()) };
    let place = list.span();
    claims.extend(reservation::claims(Kind::ALL[KIND], spans(list), &source.cite(place.start)));
    if claims.len() > MAX_ENTRIES {
        return Err(source.error_at(place, format!("more than {MAX_ENTRIES} reservations")));
    }
    Ok(())
}

fn append<T>(new: Entries<T>, entries: &mut Vec<Entry<T>>, source: &Source) -> Result<(), Error> {
    if let Some(surplus) = new.get(MAX_ENTRIES.saturating_sub(entries.len())) {
        return Err(source.error_at(surplus.span(), format!("more than {MAX_ENTRIES} entries of this kind")));
    }
    entries.extend(
        new.into_iter().map(|entry| Entry { place: source.cite(entry.span().start), ..entry.into_inner() }),
    );
    Ok(())
}

fn add_replacements(
    entry: Spanned<Entry<CardTable>>,
    all: &mut Vec<Replacement>,
    source: &Source,
) -> Result<(), Error> {
    let (place, Entry { selector, body: CardTable { image }, .. }) = (entry.span(), entry.into_inner());
    let ids: Vec<IdPattern> = match (selector.card, selector.index, selector.nth) {
        (None, None, None) => selector.ids,
        (Some(CardPattern::Id(id)), None, None) if selector.ids.is_empty() => vec![id],
        _ => {
            return Err(
                source.error_at(place, "a [[card]] entry names its card by `match` and `serial` alone")
            );
        }
    };
    if all.len() + ids.len() > MAX_ENTRIES {
        return Err(source.error_at(place, format!("more than {MAX_ENTRIES} replacement images")));
    }
    let path = Path::new(&source.name).with_file_name("").join(image.get_ref());
    let image = read_replacement(&path)
        .map_err(|why| source.error_at(image.span(), format!("cannot use {}: {why}", path.display())))?;
    all.extend(ids.into_iter().map(|id| Replacement { id, serial: selector.serial, image: image.clone() }));
    Ok(())
}

fn read_replacement(path: &Path) -> Result<Vec<u8>, String> {
    let content = read_bounded(path).map_err(|error| error.to_string())?;
    match FoundImage::find("", &content).map(|found| (CardData::parse(&found.bytes), found.bytes)) {
        Ok((Some((card, _)), image)) if !card.devices.is_empty() => Ok(image),
        _ => Err("it is not a card's resource data; `pnpctl decode` says why".into()),
    }
}
