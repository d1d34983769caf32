//! The daemon's methods, from the calling side.

#![allow(missing_docs, reason = "the XML in dbus/ documents them")]

use std::collections::{BTreeMap, HashMap};

use zbus::{ObjectPath, OwnedObjectPath, Variant, proxy};

use super::Dict;

type Keys = BTreeMap<String, Variant<'static>>;

#[proxy(
    interface = "org.pnpd.Pnp1.Manager",
    default_service = "org.pnpd.Pnp1",
    default_path = "/org/pnpd/Pnp1"
)]
pub trait Manager {
    #[zbus(allow_interactive_auth)]
    fn activate(
        &self,
        devices: &[OwnedObjectPath],
        flags: Keys,
    ) -> zbus::Result<HashMap<OwnedObjectPath, Dict>>;

    #[zbus(allow_interactive_auth)]
    fn register_driver(
        &self,
        object: &ObjectPath<'_>,
        name: &str,
        ids: &[(String, u64)],
        card_ids: &[(String, u64)],
        options: Keys,
    ) -> zbus::Result<()>;

    #[zbus(allow_interactive_auth)]
    fn resume(&self) -> zbus::Result<()>;

    #[zbus(allow_interactive_auth)]
    fn reload(&self) -> zbus::Result<()>;

    #[zbus(allow_interactive_auth)]
    fn save(&self, devices: &[OwnedObjectPath]) -> zbus::Result<Vec<OwnedObjectPath>>;

    #[zbus(allow_interactive_auth)]
    fn forget_absent(&self, id: &str) -> zbus::Result<u32>;

    fn get_report(&self) -> zbus::Result<String>;

    fn get_claims(&self) -> zbus::Result<String>;

    #[zbus(allow_interactive_auth)]
    fn diagnose(&self) -> zbus::Result<String>;

    #[zbus(allow_interactive_auth)]
    fn capture(&self) -> zbus::Result<String>;
}

#[proxy(interface = "org.pnpd.Pnp1.Device", default_service = "org.pnpd.Pnp1")]
pub trait Device {
    #[zbus(allow_interactive_auth)]
    fn configure_with_outcome(&self, keys: Keys) -> zbus::Result<Dict>;

    #[zbus(allow_interactive_auth)]
    fn forget(&self) -> zbus::Result<bool>;
}
