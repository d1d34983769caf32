//! From what the user typed to a device or a card.

use crate::{
    Code, Error,
    layer::{CardReport, DeviceReport, Report},
    resource::{Address, IdPattern},
};

/// The argument of a command that is about one device.
#[derive(Debug, clap::Args)]
pub(super) struct One {
    /// An address, or an id that only one device has
    #[arg(value_name = "DEV")]
    pub device: String,
}

/// The device with this address or id. A device's own id counts before the compatible ids of others.
pub(super) fn device<'a>(report: &'a Report, text: &str) -> Result<&'a DeviceReport, Error> {
    let all = || report.devices.iter();
    let found: Vec<_> = match Name::read(text)? {
        Name::Address(address) => report.device(address).into_iter().collect(),
        Name::Id(id) => match all()
            .filter(|device| device.ids.first().is_some_and(|own| id.matches(*own)))
            .collect::<Vec<_>>()
        {
            own if own.is_empty() => {
                all().filter(|device| device.ids.iter().any(|any| id.matches(*any))).collect()
            }
            own => own,
        },
    };
    if let (true, Ok(card)) = (found.is_empty(), card(report, text)) {
        let devices = addresses(report.devices_on(card.address).map(|device| device.address));
        return Err(Error::new(
            Code::NoSuchDevice,
            format!("{text} is a card; name one of its devices: {devices}"),
        ));
    }
    only(found, "device", text, |device| device.address)
}

/// The card with this address or id.
pub(super) fn card<'a>(report: &'a Report, text: &str) -> Result<&'a CardReport, Error> {
    let name = Name::read(text)?;
    let is_named = |card: &&CardReport| match name {
        Name::Address(address) => card.address == address,
        Name::Id(id) => id.matches(card.id),
    };
    only(report.cards.iter().filter(is_named).collect(), "card", text, |card| card.address)
}

/// The addresses of several devices.
pub(super) fn devices(report: &Report, texts: &[String]) -> Result<Vec<Address>, Error> {
    texts.iter().map(|text| Ok(device(report, text)?.address)).collect()
}

#[derive(Clone, Copy)]
enum Name {
    Address(Address),
    Id(IdPattern),
}

impl Name {
    fn read(text: &str) -> Result<Self, Error> {
        text.parse().map(Self::Address).or_else(|_| text.parse().map(Self::Id)).map_err(|_| {
            let message =
                format!("`{text:.40}` is neither an address such as 01:01.00 nor an id such as CTL0045");
            Error::new(Code::InvalidArgument, message)
        })
    }
}

fn only<'a, T>(
    found: Vec<&'a T>,
    noun: &str,
    text: &str,
    address: fn(&T) -> Address,
) -> Result<&'a T, Error> {
    match found[..] {
        [one] => Ok(one),
        [] => Err(Error::new(
            Code::NoSuchDevice,
            format!("there is no {noun} {text}; `pnpctl list` shows those there are"),
        )),
        _ => {
            let all = addresses(found.into_iter().map(address));
            Err(Error::new(
                Code::InvalidArgument,
                format!("more than one {noun} has the id {text}; name one of {all}"),
            ))
        }
    }
}

fn addresses(addresses: impl Iterator<Item = Address>) -> String {
    addresses.map(|address| address.to_string()).collect::<Vec<_>>().join(", ")
}
