//! Writes the man pages of both programs, and their shell completions, into the directory named.

use std::{
    env,
    fs::File,
    io::{self, Write},
    path::Path,
};

use clap::{Command, CommandFactory};
use clap_complete::Shell;
use clap_mangen::Man;
use pnpd::internals::{cli, daemon};

fn main() -> io::Result<()> {
    let directory = env::args_os().nth(1).ok_or_else(|| io::Error::other("name a directory"))?;
    let directory = Path::new(&directory);
    for (mut command, section, ending) in [
        (daemon::Arguments::command(), "8", include_str!("pnpd.roff")),
        (cli::Arguments::command(), "1", include_str!("pnpctl.roff")),
    ] {
        let name = command.get_name().to_owned();
        for shell in [Shell::Bash, Shell::Zsh, Shell::Fish] {
            clap_complete::generate_to(shell, &mut command.clone(), &name, directory)?;
        }
        command = command.disable_help_subcommand(true);
        let mut page = File::create(directory.join(format!("{name}.{section}")))?;
        write_page(command, section, &mut page)?;
        page.write_all(ending.as_bytes())?;
    }
    Ok(())
}

/// One page, with a subsection for each subcommand.
fn write_page(command: Command, section: &str, page: &mut File) -> io::Result<()> {
    let man = Man::new(command.clone()).title(command.get_name().to_uppercase()).section(section);
    let man = man.source(concat!("pnpd ", env!("CARGO_PKG_VERSION"))).manual("pnpd manual");
    let man = man.date(env::var("MANUAL_DATE").unwrap_or_default());
    man.render_title(page)?;
    man.render_name_section(page)?;
    man.render_synopsis_section(page)?;
    man.render_options_section(page)?;
    if command.has_subcommands() {
        writeln!(page, ".SH COMMANDS")?;
    }
    for subcommand in command.get_subcommands() {
        let name = format!("{} {}", command.get_name(), subcommand.get_name());
        writeln!(page, ".SS {name}")?;
        let man = Man::new(subcommand.clone().bin_name(name).disable_help_flag(true));
        for render in
            [Man::render_synopsis_section, Man::render_description_section, Man::render_options_section]
        {
            write_without_headings(page, |text| render(&man, text))?;
        }
        if subcommand.get_after_help().is_some() {
            write_without_headings(page, |text| man.render_extra_section(text))?;
        }
    }
    Ok(())
}

fn write_without_headings(
    page: &mut File,
    render: impl Fn(&mut Vec<u8>) -> io::Result<()>,
) -> io::Result<()> {
    let mut text = Vec::new();
    render(&mut text)?;
    let text = String::from_utf8_lossy(&text);
    text.lines().try_for_each(|line| writeln!(page, "{}", if line.starts_with(".SH") { ".PP" } else { line }))
}
