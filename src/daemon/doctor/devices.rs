//! Each card and device: its data, whether it runs, and whether a driver serves it.

use super::{
    Evidence,
    finding::{Check, Checkup, Finding},
};
use crate::{
    Code, Error,
    config::{Activation, CardIdentity, Identity},
    layer::{CardReport, DeviceReport},
};

pub(super) fn examine(evidence: &Evidence, checkup: &mut Checkup) {
    let report = evidence.report;
    checkup.add(report.cards.iter().filter_map(damage));
    checkup.add(unverified(&report.devices));
    for device in &report.devices {
        let state = if device.active { oddity(device, checkup) } else { idleness(evidence, device) };
        checkup.add(state.into_iter().chain(driver(device)).map(|finding| finding.about(device.address)));
    }
    if report.cards.iter().any(|card| !card.resource_data.0.is_empty()) {
        checkup.otherwise(Check::ResourceData, "every card's resource data is sound");
    }
}

fn damage(card: &CardReport) -> Option<Finding> {
    let problem = card.problem.as_ref()?;
    // Some cards left the factory so, and nothing is lost by it.
    let is_harmless = problem.message().split("; ").all(|damage| damage.ends_with("never closed"));
    let look = format!("`pnpctl dump {}` and `pnpctl decode` show the bytes", card.address);
    let finding = match problem.code() {
        Code::Unknown => {
            Check::ResourceData.note(problem, "boot with `noisapnp`, so that pnpd can read the card")
        }
        _ if is_harmless => Check::ResourceData.note(problem, format_args!("pnpd copes with that; {look}")),
        _ => Check::ResourceData
            .problem(problem, format_args!("{look}, and a [[card]] entry can supply an image")),
    };
    Some(finding.about(card.address))
}

fn unverified(devices: &[DeviceReport]) -> Option<Finding> {
    let doubted = devices.iter().filter(|device| device.unverified && device.card.is_none());
    let doubted: Vec<_> = doubted.map(|device| device.address.to_string()).collect();
    (!doubted.is_empty()).then(|| {
        Check::Firmware.note(
            format_args!(
                "the firmware's answers about {} are unverified: they may be on, and elsewhere than it says",
                doubted.join(", ")
            ),
            "set `ports = true` under [bios] to let it read the hardware, or reserve what they use",
        )
    })
}

/// What the layer has to say about an active device, unless a conflict has said it.
fn oddity(device: &DeviceReport, checkup: &Checkup) -> Option<Finding> {
    let problem = device.problem.as_ref()?;
    let is_in_conflict = checkup.findings.iter().any(|finding| {
        let names_it =
            finding.subject == Some(device.address) || finding.message.contains(&device.address.to_string());
        finding.check == Check::Conflict && names_it
    });
    Some(match problem.code() {
        Code::Irregular if is_in_conflict => return None,
        Code::NoDma => {
            Check::Device.note(problem, "if the bridge's DMA request line is wired, drop `dma = false`")
        }
        Code::PoorerSet | Code::Irregular => Check::Device.note(problem, compare(device)),
        _ => Check::Device.problem(problem, remedy(device, problem)),
    })
}

fn compare(device: &DeviceReport) -> String {
    format!("compare `pnpctl options {}` with `pnpctl map`", device.address)
}

fn remedy(device: &DeviceReport, problem: &Error) -> String {
    match problem.code() {
        Code::Conflict => format!("free one of those, or {}", compare(device)),
        Code::Hardware | Code::BusOwned => {
            format!("run `pnpctl resume`, then `pnpctl auto {}`", device.address)
        }
        _ => format!("correct what is asked of it; `pnpctl options {}` shows what it offers", device.address),
    }
}

/// Why a device is off. It is a problem if the device cannot run, and is wanted or is its card's purpose.
fn idleness(evidence: &Evidence, device: &DeviceReport) -> Option<Finding> {
    let outcome = evidence.rehearsal.iter().find(|outcome| outcome.address == device.address);
    let refusal = outcome.filter(|outcome| !outcome.granted).and_then(|outcome| outcome.problem.as_ref());
    let is_purpose = device.main && device.card.is_some();
    if let Some(why) = device.problem.as_ref().or(refusal) {
        let is_wanted = device.problem.is_some()
            || evidence.config.activate == Activation::All
            || evidence.config.entry_for(&identity(evidence, device)).is_some();
        let verb = if device.problem.is_some() {
            "is left out"
        } else {
            "would be left out if all were switched on"
        };
        let message = format!("{} {verb}: {why}", title(device));
        return Some(Check::Device.problem(message, remedy(device, why)).if_it(is_wanted || is_purpose));
    }
    is_purpose.then(|| {
        let advice = format!("`pnpctl auto {}` switches it on, and `pnpctl save` keeps that", device.address);
        Check::Device.note(format_args!("{} is off", title(device)), advice)
    })
}

fn title(device: &DeviceReport) -> &str {
    if device.name.is_empty() { "it" } else { &device.name }
}

fn identity(evidence: &Evidence, device: &DeviceReport) -> Identity {
    let card = device.card.and_then(|address| evidence.report.card(address)).map(|card| {
        let alike =
            evidence.report.cards.iter().filter(|other| other.id == card.id && other.address <= card.address);
        CardIdentity { id: card.id, serial: card.serial, nth: alike.map(|_| 1).sum() }
    });
    Identity { address: device.address, ids: device.ids.clone(), card }
}

/// A driver that serves several devices is told of once, under the first.
fn driver(device: &DeviceReport) -> Option<Finding> {
    if let Some(user) = &device.used_by {
        return device.card.map(|_| Check::Driver.ok(format_args!("{} is in use by {user}", title(device))));
    }
    let Some(binding) = &device.binding else {
        return (device.active && device.main && device.card.is_some()).then(|| {
            Check::Driver.note(
                format_args!("no driver is using {}, and pnpd knows of none", title(device)),
                format_args!(
                    "give one the values of `pnpctl resources {}`, or add a [[driver]] entry",
                    device.address
                ),
            )
        });
    };
    let name = &binding.name;
    match binding.available {
        _ if binding.devices.first() != Some(&device.address) => None,
        true if device.active && binding.obstacle.is_some() => binding.obstacle.as_ref().map(|obstacle| {
            let advice = format!("see `pnpctl show {}`, and give it what the driver needs", device.address);
            Check::Driver.problem(format_args!("{name} cannot take it: {obstacle}"), advice)
        }),
        true => device.active.then(|| {
            let by_hand =
                binding.command.as_ref().map(|command| format!(", or `{command}`")).unwrap_or_default();
            Check::Driver
                .note(format_args!("{name} has not taken it yet"), format_args!("run `pnpctl bind`{by_hand}"))
        }),
        false => device.card.map(|_| {
            let advice = "install or build a kernel with that module; most ISA drivers need CONFIG_ISA, \
                          which only 32-bit kernels have";
            Check::Driver
                .problem(format_args!("this kernel lacks its driver, {name}"), advice)
                .if_it(device.active)
        }),
    }
}
