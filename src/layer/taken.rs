//! What is taken, and who is using a device.

use super::{Layer, managed::Managed};
use crate::{
    allocator::system_claims,
    order::Order,
    resource::{Address, Claim, Holder, Kind, Span},
};

impl Layer {
    /// What is taken at every boot. The bridge counts only for devices behind it.
    pub(super) fn lasting_claims(&self, behind_bridge: bool) -> Vec<Claim> {
        let bridge = if behind_bridge { unforwarded(&self.config.isa.forwarded) } else { Vec::new() };
        [system_claims(), self.config.reservations.clone(), bridge].concat()
    }

    /// Whether a bridge's windows bind a device. They do not bind the motherboard's, and a plan has one
    /// list of what is taken, so the two sides of a bridge are planned apart.
    pub(super) fn is_behind_bridge(&self, device: Address) -> bool {
        device.card().is_some() && !self.config.isa.forwarded.is_empty()
    }

    /// Everything that is taken now, but for what the devices in `leaving` hold.
    pub(super) fn claims(&self, leaving: &[Address], behind_bridge: bool) -> Vec<Claim> {
        let mut claims = self.lasting_claims(behind_bridge);
        claims.extend(self.protocols.values().flat_map(|registered| registered.protocol.claims()));
        let (left, staying): (Vec<_>, Vec<_>) =
            self.devices.values().partition(|device| leaving.contains(&device.address()));
        claims.extend(staying.iter().flat_map(|device| device.claims(&device.state.resources)));
        let counts = |claim: &&Claim| match &claim.holder {
            Holder::Device { address, .. } => !self.devices.contains_key(address),
            // A device that is forced away from under its driver may keep some of its values.
            Holder::Driver { .. } => {
                !left.iter().any(|device| self.user_of(device).is_some() && holds(device, claim))
            }
            _ => true,
        };
        claims.extend(self.survey.claims.iter().filter(counts).chain(&self.discovered).cloned());
        claims
    }

    /// Everything that is taken now.
    pub(crate) fn all_claims(&self) -> Vec<Claim> {
        let channels = Span::between(0, Kind::Dma.highest());
        let no_dma = (!self.config.isa.dma).then(|| Claim::new(Kind::Dma, channels, Holder::Bridge));
        self.claims(&[], true).into_iter().chain(no_dma).collect()
    }

    /// What a protocol must keep clear of when it looks for its devices.
    pub(crate) fn claims_for_scan(&self, protocol: &str) -> Vec<Claim> {
        let own =
            self.protocols.get(protocol).map(|registered| registered.protocol.claims()).unwrap_or_default();
        self.claims(&[], false).into_iter().filter(|claim| !own.contains(claim)).collect()
    }

    /// Who is using a device: a driver that is bound to it, or one that has claimed its ranges.
    pub(super) fn user_of(&self, device: &Managed) -> Option<String> {
        let bound = device.attachment.driver().or(device.state.kernel_driver.as_deref());
        // A claim on its line alone is more likely a clash than its own driver, unless ranges tell nothing.
        let lines_count =
            self.survey.ports_hidden || !device.state.resources.iter().any(|r| r.kind.is_range());
        let claimant = || {
            self.survey.claims.iter().find_map(|claim| match &claim.holder {
                Holder::Driver { name } if (claim.kind.is_range() || lines_count) && holds(device, claim) => {
                    Some(name.as_str())
                }
                _ => None,
            })
        };
        bound.or_else(claimant).map(str::to_owned)
    }
}

fn holds(device: &Managed, claim: &Claim) -> bool {
    device
        .state
        .resources
        .iter()
        .any(|resource| resource.kind == claim.kind && resource.span().overlaps(claim.span))
}

/// The gaps between a bridge's windows; none without a bridge.
fn unforwarded(windows: &[Span]) -> Vec<Claim> {
    if windows.is_empty() {
        return Vec::new();
    }
    let mut windows = windows.to_vec();
    windows.push(Span::single(Kind::Io.highest() + 1));
    windows.order_by(Clone::clone);
    let (mut gaps, mut next) = (Vec::new(), 0);
    for window in windows {
        gaps.extend(Span::with_length(next, window.first().saturating_sub(next)));
        next = next.max(window.last() + 1);
    }
    gaps.into_iter().map(|gap| Claim::new(Kind::Io, gap, Holder::Bridge)).collect()
}
