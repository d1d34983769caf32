//! `pnpctl`: a file for each command.

mod apm;
mod auto;
mod bind;
mod bios;
mod capture;
mod change;
mod decode;
mod disable;
mod doctor;
mod dump;
mod encode;
mod export;
mod forget;
mod import;
mod list;
mod manual;
mod map;
mod monitor;
mod mount;
mod options;
mod reload;
mod resources;
mod resume;
mod save;
mod select;
mod set;
mod show;

use std::process::ExitCode;

use clap::{Parser, Subcommand};
use serde::Serialize;

use crate::{
    Code, Error,
    bus::{Bus, Client},
    listing::{Status, print, print_json},
};

/// Shows and changes the Plug and Play devices that pnpd manages
#[derive(Debug, Parser)]
#[command(
    name = "pnpctl",
    version,
    after_help = "DEV is an address such as 01:01.00 or 00:0f, or an id such as CTL0045 if only one device has it.\n\
                  Exit status: 0 done; 1 failed; 2 bad usage or configuration; 3 a wanted device was left out."
)]
pub struct Arguments {
    #[command(flatten)]
    context: Context,
    #[command(subcommand)]
    command: Option<Command>,
}

/// The flags of every command.
#[derive(Clone, Copy, Debug, clap::Args)]
#[command(about = None, long_about = None, next_help_heading = "Common options")]
struct Context {
    /// Use the session bus in place of the system bus
    #[arg(long, global = true)]
    user: bool,
    /// Print JSON
    #[arg(long, global = true)]
    json: bool,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// List the cards and the devices (the default)
    List,
    /// Show all about one device or card
    Show(select::One),
    /// Print what a device can be set to
    Options(select::One),
    /// Print what a device has
    Resources(select::One),
    /// Print changes as they happen
    Monitor,
    /// Draw who holds which lines, channels, ports and memory
    Map(map::Arguments),
    /// Show the PnP BIOS's header, and what it supports
    Bios,
    /// Print the PnP BIOS's APM id table
    Apm,
    /// Find out why a card is not found, or not working
    Doctor(doctor::Arguments),
    /// Activate devices on the best resources that are free
    Auto(auto::Arguments),
    /// Give a device one of its dependent sets
    Manual(manual::Arguments),
    /// Give a device the values named; the rest are chosen
    Set(set::Arguments),
    /// Switch a device off
    Disable(disable::Arguments),
    /// Keep the present settings for the next boot
    Save(save::Arguments),
    /// Drop a device's saved choice
    Forget(select::One),
    /// Put the devices' settings back after a suspend
    Resume,
    /// Have the daemon read its configuration again
    Reload,
    /// Serve a directory of files for each device, until stopped
    Mount(mount::Arguments),
    /// Hand devices to kernel drivers, as the [[driver]] entries say, until stopped
    Bind(bind::Arguments),
    /// Print this machine as a file for `pnpd --simulate`
    Capture(capture::Arguments),
    /// Save a card's exact resource data
    Dump(dump::Arguments),
    /// Explain a card's image, tag by tag
    Decode(decode::Arguments),
    /// Build an image from a description of a card
    Encode(encode::Arguments),
    /// Print the configuration for an isapnp.conf or an isapnp.gone
    Import(import::Arguments),
    /// Print the present settings as an isapnp.conf
    Export(export::Arguments),
}

impl Context {
    async fn connect(self) -> Result<Client, Error> {
        Client::connect(Bus::new(self.user)).await
    }

    /// Prints the JSON or the text, whichever was asked for.
    fn answer(self, json: &impl Serialize, text: impl FnOnce() -> String) -> Result<Status, Error> {
        if self.json { print_json(json) } else { print(text()) }.map(|()| Status::Done)
    }
}

/// Runs `pnpctl`, with this process's command line. It is here for that program alone.
pub fn run_client() -> ExitCode {
    let Arguments { context, command } = Arguments::parse();
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    let runtime = runtime.map_err(|error| Error::new(Code::Failed, format!("cannot start: {error}")));
    Status::finish(
        "pnpctl",
        runtime.and_then(|runtime| runtime.block_on(run(context, command.unwrap_or(Command::List)))),
    )
}

async fn run(context: Context, command: Command) -> Result<Status, Error> {
    match command {
        Command::List => list::run(context).await,
        Command::Show(arguments) => show::run(context, arguments).await,
        Command::Options(arguments) => options::run(context, arguments).await,
        Command::Resources(arguments) => resources::run(context, arguments).await,
        Command::Monitor => monitor::run(context).await,
        Command::Bios => bios::run(context).await,
        Command::Apm => apm::run(context).await,
        Command::Auto(arguments) => auto::run(context, arguments).await,
        Command::Manual(arguments) => manual::run(context, arguments).await,
        Command::Set(arguments) => set::run(context, arguments).await,
        Command::Disable(arguments) => disable::run(context, arguments).await,
        Command::Save(arguments) => save::run(context, arguments).await,
        Command::Forget(arguments) => forget::run(context, arguments).await,
        Command::Resume => resume::run(context).await,
        Command::Map(arguments) => map::run(context, arguments).await,
        Command::Doctor(arguments) => doctor::run(context, arguments).await,
        Command::Mount(arguments) => mount::run(context, arguments).await,
        Command::Bind(arguments) => bind::run(context, arguments).await,
        Command::Capture(arguments) => capture::run(context, arguments).await,
        Command::Dump(arguments) => dump::run(context, arguments).await,
        Command::Decode(arguments) => decode::run(context, arguments).await,
        Command::Encode(arguments) => encode::run(context, arguments).await,
        Command::Import(arguments) => import::run(context, arguments).await,
        Command::Export(arguments) => export::run(context, arguments).await,
        Command::Reload => reload::run(context).await,
    }
}
