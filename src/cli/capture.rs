//! `pnpctl capture`.

use std::path::PathBuf;

use serde_json::json;

use super::{Context, doctor::Examiner};
use crate::{
    Code, Error,
    daemon::{Capture, MachineArguments},
    listing::{Status, warn},
};

#[derive(Debug, clap::Args)]
#[command(after_help = "It changes no device, and works without the daemon too.")]
pub(super) struct Arguments {
    /// Write to FILE in place of standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    machine: MachineArguments,
}

pub(super) async fn run(context: Context, Arguments { output, machine }: Arguments) -> Result<Status, Error> {
    let (capture, obstacle): (Capture, _) = match Examiner::find(context, &machine).await? {
        Examiner::Alone(visit) => visit.capture()?,
        Examiner::Daemon(client) => {
            let capture = client.json(client.manager.capture().await)?;
            let mut problems = client.report().await?.problems.into_iter();
            (capture, problems.find(|problem| matches!(problem.code(), Code::NoPortAccess | Code::BusOwned)))
        }
    };
    if let Some(obstacle) = obstacle {
        warn(format_args!("warning: the capture has no cards: {obstacle}"));
    }
    let text = capture.text()?;
    let Some(path) = output else { return context.answer(&json!({ "machine_file": text }), || text.clone()) };
    std::fs::write(&path, &text)
        .map_err(|error| Error::new(Code::Failed, format!("cannot write {}: {error}", path.display())))?;
    context.answer(&json!({ "machine_file": text }), String::new)
}
