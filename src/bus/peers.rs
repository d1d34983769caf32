//! What the daemon asks of the bus and hears from other services.
//!
//! These are plain calls and match rules: zbus's proxies would add a tenth of a megabyte for no gain.

use futures_util::StreamExt;
use serde::de::DeserializeOwned;
use zbus::{Connection, MatchRule, Message, MessageStream, Type};

const BUS: &str = "org.freedesktop.DBus";
const LOGIND: &str = "org.freedesktop.login1";

/// Calls one of the bus's own methods that take a name.
pub(super) async fn ask_bus<T: DeserializeOwned + Type>(
    connection: &Connection,
    method: &str,
    name: &str,
) -> zbus::Result<T> {
    connection
        .call_method(Some(BUS), "/org/freedesktop/DBus", Some(BUS), method, &name)
        .await?
        .body()
        .deserialize()
}

/// One kind of signal from one service.
pub(super) struct Listener(MessageStream);

impl Listener {
    /// For logind's word that the machine falls asleep or wakes up.
    pub async fn for_sleep(connection: &Connection) -> zbus::Result<Self> {
        Self::new(connection, LOGIND, format!("interface='{LOGIND}.Manager',member='PrepareForSleep'")).await
    }

    /// For the bus's word that a client has left. It fails if the client has left already.
    pub async fn for_departure(connection: &Connection, client: &str) -> zbus::Result<Self> {
        let listener =
            Self::new(connection, BUS, format!("member='NameOwnerChanged',arg0='{client}'")).await?;
        ask_bus::<String>(connection, "GetNameOwner", client).await.map(|_| listener)
    }

    async fn new(connection: &Connection, sender: &str, conditions: String) -> zbus::Result<Self> {
        let rule = format!("type='signal',sender='{sender}',{conditions}");
        MessageStream::for_match_rule(MatchRule::try_from(rule.as_str())?, connection, None).await.map(Self)
    }

    /// The next signal; `None` once the connection is lost.
    pub async fn next(&mut self) -> Option<Message> {
        loop {
            // The bus picks broadcasts by their sender, but anybody can send a signal straight to the daemon.
            let signal = self.0.next().await?.ok()?;
            if signal.header().destination().is_none() {
                return Some(signal);
            }
        }
    }
}
