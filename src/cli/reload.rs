//! `pnpctl reload`.

use super::{Context, monitor};
use crate::{Error, listing::Status};

pub(super) async fn run(context: Context) -> Result<Status, Error> {
    let client = context.connect().await?;
    let before = client.report().await?;
    client.manager.reload().await.map_err(|error| client.explain(error))?;
    let events = monitor::events(&before, &client.report().await?);
    context.answer(&events, || {
        events.iter().fold("Reloaded.\n".into(), |text, event| format!("{text}{event}\n"))
    })
}
