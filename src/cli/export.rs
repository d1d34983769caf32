//! `pnpctl export`: the script with which isapnp sets the cards as they are now.

use serde_json::json;

use super::Context;
use crate::{
    Code, Error,
    isapnptools::{CardName, Script},
    layer::{CardReport, DeviceReport, Report},
    listing::Status,
    protocol::Card,
    resource::{Claim, Configuration, Holder},
};

#[derive(Debug, clap::Args)]
pub(super) struct Arguments {}

pub(super) async fn run(context: Context, _: Arguments) -> Result<Status, Error> {
    let client = context.connect().await?;
    let (report, claims) = (client.report().await?, client.claims().await?);
    if report.cards.is_empty() {
        let why =
            "there is no ISA card to export, and isapnp fails without one; `pnpctl doctor` looks for them";
        return Err(Error::new(Code::NoSuchDevice, why));
    }
    let mut script = Script::new(claims.iter().find_map(read_port));
    for card in &report.cards {
        script.comment(&format!("{} {}", card.address, card.name));
        let name = card_name(&report, card);
        for device in report.devices_on(card.address) {
            script.start_device(name, device.address.function().unwrap_or(0), &device.name);
            if device.active {
                script.activate(&device.resources, &configurations(device), &device.registers);
            }
            script.end_device();
        }
    }
    let text = script.finish();
    context.answer(&json!({ "isapnp_conf": text }), || text.clone())
}

fn read_port(claim: &Claim) -> Option<u64> {
    matches!(&claim.holder, Holder::System { name } if name.ends_with("read port"))
        .then(|| claim.span.first())
}

/// The kernel does not tell serial numbers, and a card that has none may have a twin.
fn card_name(report: &Report, card: &CardReport) -> CardName {
    let alike = || report.cards.iter().filter(|other| other.id == card.id);
    let is_unknown = card.serial == Card::NO_SERIAL && card.resource_data.0.is_empty();
    if is_unknown || alike().filter(|other| other.serial == card.serial).count() > 1 {
        let nth = alike().filter(|other| other.address <= card.address).count();
        return CardName::Nth(card.id, nth.try_into().unwrap_or(u8::MAX));
    }
    CardName::Serial(card.id, card.serial)
}

/// The one that the device uses comes first. On unlisted values, that is the one that offers most of them.
fn configurations(device: &DeviceReport) -> Vec<Configuration> {
    let mut sets = device.options.configurations();
    sets.sort_by_key(|set| {
        let unlisted = device.resources.iter().filter(|resource| {
            !set.descriptor(resource.kind, resource.index).is_some_and(|found| found.offers(resource.first))
        });
        (Some(set.set) != device.option, unlisted.count())
    });
    sets
}
