//! `org.pnpd.Pnp1.Manager`.

use std::collections::HashMap;

use zbus::{Connection, ObjectPath, OwnedObjectPath, interface, message::Header};

use super::{
    Dict,
    access::{Action, Caller, Gate},
    address_of, card_path, device_path,
    drivers::{Drivers, WireTable},
    paths::{self, optional_address},
    wire::{self, Fields},
};
use crate::{
    Error,
    layer::Flags,
    resource::{Address, Claim, Holder, Kind},
};

/// ISA cards seldom reach above this, and the kernel hides its own claims there from ordinary users.
const ISA_MEMORY_END: u64 = 1 << 24;

pub(super) struct ManagerObject {
    pub gate: Gate,
    pub drivers: Drivers,
}

fn addresses(paths: &[OwnedObjectPath]) -> Result<Vec<Address>, Error> {
    paths.iter().map(|path| address_of(path)).collect()
}

#[interface(name = "org.pnpd.Pnp1.Manager", introspection_docs = false)]
impl ManagerObject {
    #[zbus(out_args("outcomes"))]
    async fn activate(
        &self,
        devices: Vec<OwnedObjectPath>,
        mut flags: Dict,
        #[zbus(connection)] bus: &Connection,
        #[zbus(header)] call: Header<'_>,
    ) -> Result<HashMap<OwnedObjectPath, Fields>, Error> {
        let dry_run = wire::take(&mut flags, "dry_run")?.unwrap_or(false);
        let (devices, flags): (_, Flags) = (addresses(&devices)?, wire::read_dict(flags)?);
        let outcomes = match dry_run {
            true => self.gate.read(move |layer| layer.rehearse_many(&devices, flags)).await?,
            false => {
                self.gate
                    .change(Caller(bus, &call), move |service| service.layer().activate_many(&devices, flags))
                    .await?
            }
        };
        Ok(outcomes.iter().map(|outcome| (device_path(outcome.address), wire::outcome(outcome))).collect())
    }

    #[zbus(out_args("card"))]
    async fn find_card(&self, id: &str, from: ObjectPath<'_>) -> Result<OwnedObjectPath, Error> {
        let (id, from) = (id.parse()?, optional_address(&from)?);
        let found =
            self.gate.read(move |layer| Ok(layer.find_card(id, from).map(|card| card.address))).await?;
        Ok(found.map_or_else(paths::none, card_path))
    }

    #[zbus(out_args("device"))]
    async fn find_device(
        &self,
        card: ObjectPath<'_>,
        id: &str,
        from: ObjectPath<'_>,
    ) -> Result<OwnedObjectPath, Error> {
        let (card, id, from) = (optional_address(&card)?, id.parse()?, optional_address(&from)?);
        let found = self
            .gate
            .read(move |layer| Ok(layer.find_dev(card, id, from).map(|device| device.address)))
            .await?;
        Ok(found.map_or_else(paths::none, device_path))
    }

    #[expect(clippy::too_many_arguments, reason = "five are the D-Bus signature")]
    async fn register_driver(
        &self,
        object: OwnedObjectPath,
        name: String,
        ids: WireTable,
        card_ids: WireTable,
        options: Dict,
        #[zbus(connection)] bus: &Connection,
        #[zbus(header)] call: Header<'_>,
    ) -> Result<(), Error> {
        let caller = Caller(bus, &call);
        let remote = self.gate.admit(caller, Action::RegisterDriver).await?;
        self.drivers.register(remote, caller, object, name, [ids, card_ids], wire::read_dict(options)?).await
    }

    async fn unregister_driver(
        &self,
        object: OwnedObjectPath,
        #[zbus(connection)] bus: &Connection,
        #[zbus(header)] call: Header<'_>,
    ) -> Result<(), Error> {
        let caller = Caller(bus, &call);
        self.drivers.unregister(self.gate.admit(caller, Action::RegisterDriver).await?, caller, object).await
    }

    async fn resume(
        &self,
        #[zbus(connection)] bus: &Connection,
        #[zbus(header)] call: Header<'_>,
    ) -> Result<(), Error> {
        self.gate.change(Caller(bus, &call), |service| service.layer().resume()).await
    }

    async fn reload(
        &self,
        #[zbus(connection)] bus: &Connection,
        #[zbus(header)] call: Header<'_>,
    ) -> Result<(), Error> {
        self.gate.change(Caller(bus, &call), |service| service.reload()).await
    }

    #[zbus(out_args("saved"))]
    async fn save(
        &self,
        devices: Vec<OwnedObjectPath>,
        #[zbus(connection)] bus: &Connection,
        #[zbus(header)] call: Header<'_>,
    ) -> Result<Vec<OwnedObjectPath>, Error> {
        let devices = addresses(&devices)?;
        let saved =
            self.gate.change(Caller(bus, &call), move |service| service.layer().save(&devices)).await?;
        Ok(saved.into_iter().map(device_path).collect())
    }

    #[zbus(out_args("count"))]
    async fn forget_absent(
        &self,
        id: &str,
        #[zbus(connection)] bus: &Connection,
        #[zbus(header)] call: Header<'_>,
    ) -> Result<u32, Error> {
        let id = id.parse()?;
        let count =
            self.gate.change(Caller(bus, &call), move |service| service.layer().forget_absent(id)).await?;
        count.try_into().map_err(Error::failed)
    }

    #[zbus(out_args("json"))]
    async fn get_report(&self) -> Result<String, Error> {
        self.gate.read(|_| Ok(())).await?;
        serde_json::to_string(&*self.gate.report()).map_err(Error::failed)
    }

    #[zbus(out_args("json"))]
    async fn get_claims(&self) -> Result<String, Error> {
        let mut claims = self.gate.read(|layer| Ok(layer.all_claims())).await?;
        let is_the_kernels =
            |claim: &Claim| matches!(claim.holder, Holder::Driver { .. } | Holder::Hardware { .. });
        claims.retain(|claim| {
            claim.kind != Kind::Mem || claim.span.first() < ISA_MEMORY_END || !is_the_kernels(claim)
        });
        serde_json::to_string(&claims).map_err(Error::failed)
    }

    #[zbus(out_args("json"))]
    async fn diagnose(
        &self,
        #[zbus(connection)] bus: &Connection,
        #[zbus(header)] call: Header<'_>,
    ) -> Result<String, Error> {
        self.gate.change(Caller(bus, &call), |service| service.diagnose()).await
    }

    #[zbus(out_args("json"))]
    async fn capture(
        &self,
        #[zbus(connection)] bus: &Connection,
        #[zbus(header)] call: Header<'_>,
    ) -> Result<String, Error> {
        self.gate.change(Caller(bus, &call), |service| service.capture()).await
    }

    #[zbus(property(emits_changed_signal = "const"))]
    fn version(&self) -> &str {
        env!("CARGO_PKG_VERSION")
    }

    #[zbus(property)]
    fn problems(&self) -> Vec<(String, String)> {
        self.gate
            .report()
            .problems
            .iter()
            .map(|problem| (wire::code(Some(problem)), problem.to_string()))
            .collect()
    }
}
