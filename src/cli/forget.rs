//! `pnpctl forget`.

use serde_json::json;

use super::{Context, select};
use crate::{Code, Error, listing::Status};

pub(super) async fn run(
    context: Context,
    select::One { device: name }: select::One,
) -> Result<Status, Error> {
    let client = context.connect().await?;
    let count = match select::device(&client.report().await?, &name) {
        Ok(device) => {
            let had_choice = async { client.device(device.address).await?.forget().await };
            u32::from(had_choice.await.map_err(|error| client.explain(error))?)
        }
        // A choice is kept when its card is taken out, and only its id can name it then.
        Err(absent) if absent.code() == Code::NoSuchDevice && !name.contains(':') => {
            let count = client.manager.forget_absent(&name).await.map_err(|error| client.explain(error))?;
            Some(count).filter(|count| *count > 0).ok_or(absent)?
        }
        Err(error) => return Err(error),
    };
    context.answer(&json!({"forgotten": count}), || match count {
        0 => "There was no saved choice.\n".into(),
        1 => "The saved choice is forgotten.\n".into(),
        _ => format!("{count} saved choices are forgotten.\n"),
    })
}
