//! The README and the pages under `docs` are true.

use std::{
    env, fs,
    os::unix::fs::{PermissionsExt, symlink},
    path::{Path, PathBuf},
};

use crate::pc::{EXAMPLE, Pc, Ran};

const PROJECT: &str = env!("CARGO_MANIFEST_DIR");

fn pages() -> Vec<(PathBuf, String)> {
    let docs = fs::read_dir(Path::new(PROJECT).join("docs")).unwrap().map(|entry| entry.unwrap().path());
    docs.chain([Path::new(PROJECT).join("README.md")])
        .map(|path| (path.clone(), fs::read_to_string(path).unwrap()))
        .collect()
}

fn blocks<'a>(page: &'a str, language: &str) -> Vec<&'a str> {
    page.split("```")
        .skip(1)
        .step_by(2)
        .filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n'))
        .collect()
}

/// Each command, and the lines shown below it. A command goes on while a quote is open, or after a backslash.
fn commands(block: &str) -> Vec<(String, Vec<&str>)> {
    let mut commands: Vec<(String, Vec<&str>)> = Vec::new();
    for line in block.lines() {
        match (line.strip_prefix("$ "), commands.last_mut()) {
            (_, Some((command, _))) if command.matches('\'').count() % 2 == 1 || command.ends_with('\\') => {
                *command += &format!("\n{line}");
            }
            (Some(command), _) => commands.push((command.into(), Vec::new())),
            (None, last) => last.expect("output before any command").1.push(line),
        }
    }
    commands
}

/// A line of three dots stands for any lines.
fn fits(shown: &[&str], printed: &[&str]) -> bool {
    match shown.split_first() {
        None => printed.is_empty(),
        Some((line, rest)) if line.trim() == "..." => {
            (0..=printed.len()).any(|skipped| fits(rest, &printed[skipped..]))
        }
        Some((line, rest)) => printed.first() == Some(line) && fits(rest, &printed[1..]),
    }
}

/// Makes the machine's directory look like a checkout in which the programs have been built and installed.
fn furnish(pc: &Pc) -> String {
    let built = Path::new(env!("CARGO_BIN_EXE_pnpd")).parent().unwrap();
    fs::create_dir(pc.path("target")).unwrap();
    symlink(built, pc.path("target/debug")).unwrap();
    symlink(Path::new(PROJECT).join("examples"), pc.path("examples")).unwrap();
    // Cargo would wait for the lock of the build that is running this test.
    pc.write("bin/cargo", "#!/bin/sh\n[ \"$1 $2 $3\" = 'run -q --' ] && shift 3 && exec pnpd \"$@\"\n");
    fs::set_permissions(pc.path("bin/cargo"), fs::Permissions::from_mode(0o755)).unwrap();
    format!("{}:{}:{}", pc.path("bin").display(), built.display(), env::var("PATH").unwrap())
}

#[test]
fn every_command_prints_what_is_shown() {
    let (mut count, mut wrong) = (0, Vec::new());
    for (path, page) in pages() {
        let pc = Pc::new(EXAMPLE);
        let (search_path, _daemon) = (furnish(&pc), pc.start(""));
        for (command, shown) in blocks(&page, "console").into_iter().flat_map(commands) {
            let ran = Ran::of(
                pc.command("sh", "-c").arg(format!("exec 2>&1\n{command}")).env("PATH", &search_path),
            );
            if ran.code != Some(0) || !fits(&shown, &ran.stdout.lines().collect::<Vec<_>>()) {
                wrong.push(format!("{}: $ {command}\n{}status {:?}", path.display(), ran.stdout, ran.code));
            }
            count += 1;
        }
    }
    assert!(wrong.is_empty() && count > 10, "{}", wrong.join("\n\n"));
}

#[test]
fn every_example_of_configuration_is_valid() {
    let page = fs::read_to_string(Path::new(PROJECT).join("docs/configuration.md")).unwrap();
    let shipped = include_str!("../../etc/pnpd/pnpd.toml");
    let uncommented = shipped
        .lines()
        .map(|line| line.strip_prefix('#').filter(|rest| !rest.starts_with(' ')).unwrap_or(""));
    let uncommented = uncommented.collect::<Vec<_>>().join("\n");
    assert!(uncommented.contains("reserve_irq"));
    for text in blocks(&page, "toml").into_iter().chain([shipped, &uncommented]) {
        let pc = Pc::new("");
        pc.configure(text);
        Ran::of(&mut pc.simulator("--check")).ok();
    }
}

#[test]
fn every_link_leads_to_a_file() {
    for (path, page) in pages() {
        for target in page.split("](").skip(1).filter_map(|rest| rest.split([')', '#']).next()) {
            let is_local = !target.is_empty() && !target.contains("://");
            assert!(!is_local || path.with_file_name(target).exists(), "{}: {target}", path.display());
        }
    }
}

#[test]
fn every_error_is_documented() {
    let page = include_str!("../../docs/dbus.md");
    for code in pnpd::Code::ALL {
        let name = code.bus_name().rsplit('.').next().unwrap();
        assert!(page.contains(&format!("| `{name}` | `{}` |", code.as_str())), "{name}");
    }
}
