//! `org.pnpd.Pnp1.Card`.

use zbus::{OwnedObjectPath, interface};

use super::{access::Gate, device_path, wire};
use crate::{layer::CardReport, resource::Address};

pub(super) struct CardObject {
    pub gate: Gate,
    pub address: Address,
}

impl CardObject {
    fn get<T: Default>(&self, field: fn(&CardReport) -> T) -> T {
        self.gate.report().card(self.address).map(field).unwrap_or_default()
    }
}

#[interface(name = "org.pnpd.Pnp1.Card", introspection_docs = false)]
impl CardObject {
    #[zbus(property)]
    fn address(&self) -> String {
        self.address.to_string()
    }

    #[zbus(property)]
    fn id(&self) -> String {
        self.get(|card| card.id.to_string())
    }

    #[zbus(property)]
    fn serial(&self) -> u32 {
        self.get(|card| card.serial)
    }

    #[zbus(property)]
    fn name(&self) -> String {
        self.get(|card| card.name.clone())
    }

    #[zbus(property)]
    fn devices(&self) -> Vec<OwnedObjectPath> {
        self.gate.report().devices_on(self.address).map(|device| device_path(device.address)).collect()
    }

    #[zbus(property)]
    fn resource_data(&self) -> Vec<u8> {
        self.get(|card| card.resource_data.0.clone())
    }

    #[zbus(property)]
    fn problem(&self) -> String {
        self.get(|card| wire::message(card.problem.as_ref()))
    }

    #[zbus(property)]
    fn problem_code(&self) -> String {
        self.get(|card| wire::code(card.problem.as_ref()))
    }
}
