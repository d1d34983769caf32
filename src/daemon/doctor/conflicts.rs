//! Active devices that hold what something else holds too.

use super::{
    Evidence,
    finding::{Check, Checkup, Finding},
};
use crate::{
    layer::DeviceReport,
    resource::{Address, Claim, Holder},
};

pub(super) fn examine(evidence: &Evidence, checkup: &mut Checkup) {
    for device in evidence.report.devices.iter().filter(|device| is_judged(device)) {
        let (own, others): (Vec<&Claim>, Vec<_>) =
            evidence.claims.iter().partition(|claim| device_of(claim) == Some(device.address));
        let in_the_way = |own: &Claim| -> Vec<&Claim> {
            others
                .iter()
                .copied()
                .filter(|other| other.blocks(own.kind, own.span, own.decodes_10_bits))
                .collect()
        };
        let on_its_ranges: Vec<_> =
            own.iter().filter(|own| own.kind.is_range()).flat_map(|own| in_the_way(own)).collect();
        for own in own {
            let rivals = in_the_way(own);
            let counts = |other: &&&Claim| {
                is_rival(evidence, device, other) && !is_its_driver(device, other, &on_its_ranges, &rivals)
            };
            checkup.add(rivals.iter().filter(counts).map(|other| finding(device, own, &other.holder)));
        }
    }
    if evidence.report.devices.iter().any(|device| device.active) {
        checkup.otherwise(Check::Conflict, "no active device is in another's way");
    }
}

/// The fixed devices of a board overlap by design.
fn is_judged(device: &DeviceReport) -> bool {
    device.active && !device.unverified && (device.card.is_some() || !device.options.is_empty())
}

fn device_of(claim: &Claim) -> Option<Address> {
    if let Holder::Device { address, .. } = claim.holder { Some(address) } else { None }
}

/// A pair of devices is told of once, under the later one, which is the card if either is. What the user
/// reserves and what the kernel knows of is as often as not the board's own devices.
fn is_rival(evidence: &Evidence, device: &DeviceReport, other: &Claim) -> bool {
    match device_of(other).and_then(|address| evidence.report.device(address)) {
        Some(other) if is_judged(other) => other.address < device.address,
        _ => device.card.is_some(),
    }
}

/// The kernel shows a device that is in use under several names: on its ranges, and once on each line.
fn is_its_driver(device: &DeviceReport, other: &Claim, on_its_ranges: &[&Claim], rivals: &[&Claim]) -> bool {
    let is_driver = |claim: &Claim| matches!(claim.holder, Holder::Driver { .. });
    let is_on_its_ranges = on_its_ranges.iter().any(|claim| claim.holder == other.holder);
    device.used_by.is_some()
        && match other.holder {
            Holder::Driver { .. } => {
                is_on_its_ranges || rivals.iter().filter(|rival| is_driver(rival)).count() == 1
            }
            Holder::Hardware { .. } => is_on_its_ranges,
            _ => false,
        }
}

fn finding(device: &DeviceReport, own: &Claim, holder: &Holder) -> Finding {
    let stop = device.used_by.as_ref().map(|user| format!("stop {user}, then ")).unwrap_or_default();
    let otherwise = match holder {
        Holder::Reservation { .. } => ", or drop the reservation",
        Holder::Bridge => ", or open a window there and add it to `forwarded`",
        _ => "",
    };
    let message = format!("its {} {} {}", own.kind.noun(), own.kind.span_text(own.span), holder.predicate());
    let advice =
        format!("{stop}move it with `pnpctl auto --rearrange` or `pnpctl set {}`{otherwise}", device.address);
    Check::Conflict.problem(message, advice).about(device.address)
}
