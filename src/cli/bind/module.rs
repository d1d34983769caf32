//! Kernel modules. One takes its numbers once, as it is loaded; after that `modprobe` succeeds and does nothing.

use std::collections::BTreeMap;

use super::{failure, program};
use crate::{Error, config::Parameter, host::Root, resource::parse_c_number};

/// The modules that this program has loaded.
#[derive(Default)]
pub(super) struct Modules(BTreeMap<String, Load>);

struct Load {
    arguments: Vec<String>,
    /// If so, its absence from sysfs means that somebody has unloaded it.
    was_in_sysfs: bool,
}

/// The name as the kernel spells it.
fn plain(name: &str) -> String {
    name.replace('-', "_")
}

fn is_in_sysfs(root: &Root, module: &str) -> bool {
    root.path("sys/module").join(plain(module)).is_dir()
}

impl Modules {
    /// Whether the module is loaded with one device's `parameters`; an error if it is loaded without them.
    /// `is_claimed` says that a kernel driver holds the device, which is all there is to go by for a module
    /// that hides its parameters.
    pub fn serves(
        &self,
        root: &Root,
        module: &str,
        parameters: &[Parameter],
        is_claimed: bool,
    ) -> Result<bool, Error> {
        let is_there = is_in_sysfs(root, module);
        let own = self.0.get(&plain(module)).filter(|load| is_there || !load.was_in_sysfs);
        if own.is_none() && !is_there {
            return Ok(false);
        }
        let array = |name: &str| {
            let given = || own?.arguments.iter().find_map(|word| word.strip_prefix(name)?.strip_prefix('='));
            let shown = root.text(format!("sys/module/{}/parameters/{}", plain(module), plain(name)));
            given().map(str::to_owned).or(shown)
        };
        let known: Vec<_> = parameters
            .iter()
            .filter_map(|(name, value)| Some((name.as_str(), value.as_str(), array(name)?)))
            .collect();
        let why = match difference(&known) {
            Some(difference) => difference,
            None if known.is_empty() && !parameters.is_empty() && !is_claimed => {
                "has not taken this device, and does not show its numbers".into()
            }
            None => return Ok(true),
        };
        Err(failure(format!(
            "{module} is loaded already, but {why}; run `modprobe -r {module}`, then `systemctl reload pnpd-bind`"
        )))
    }

    /// `arguments` is the whole `modprobe` command.
    pub async fn load(&mut self, root: &Root, module: &str, arguments: &[String]) -> Result<(), Error> {
        program::run(arguments).await?;
        self.0.insert(
            plain(module),
            Load { arguments: arguments.to_vec(), was_in_sysfs: is_in_sysfs(root, module) },
        );
        Ok(())
    }

    /// Only a module that was loaded here is unloaded, and the kernel refuses while it is in use.
    pub async fn unload(&mut self, module: &str) -> Result<(), Error> {
        if self.0.contains_key(&plain(module)) {
            program::run(&["modprobe", "-r", module].map(String::from)).await?;
            self.0.remove(&plain(module));
        }
        Ok(())
    }
}

/// Takes names, a device's values and the module's arrays. The device may be at any one index of them.
fn difference(known: &[(&str, &str, String)]) -> Option<String> {
    let differing = |index: usize| -> Vec<String> {
        let differs = |(name, value, array): &(&str, &str, String)| {
            let width = value.split(',').count();
            let there: Vec<_> = array.split(',').skip(index * width).take(width).collect();
            let is_same =
                there.len() == width && value.split(',').zip(&there).all(|(a, b)| meaning(a) == meaning(b));
            let in_hex = |text: &&str| match parse_c_number(text) {
                Ok(number) if value.starts_with("0x") => format!("{number:#x}"),
                _ => (*text).to_owned(),
            };
            let there = there.iter().map(in_hex).collect::<Vec<_>>().join(",");
            (!is_same).then(|| format!("{name}={there:.40} in place of {value}"))
        };
        known.iter().filter_map(differs).collect()
    };
    let length = known.iter().map(|(_, _, array)| array.split(',').count()).max()?;
    let nearest = (0..length).map(differing).min_by_key(Vec::len)?;
    (!nearest.is_empty()).then(|| format!("with {}", nearest.join(", ")))
}

/// sysfs shows numbers in decimal, and switches as `Y` and `N`.
fn meaning(value: &str) -> String {
    match value {
        "Y" | "y" => "1".into(),
        "N" | "n" => "0".into(),
        _ => parse_c_number(value).map_or_else(|_| value.to_owned(), |number| number.to_string()),
    }
}
