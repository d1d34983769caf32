//! The keys of a `[[driver]]` entry, and the mistakes that can be made in them.

use std::{collections::BTreeMap, fmt, str::FromStr};

use serde::Deserialize;

use super::{
    Action, Fitted, Method, Parameter, SERIAL_MODULE,
    action::setserial,
    template::{Group, Template},
};
use crate::{
    config::RegisterName,
    host::same_module,
    input::List,
    resource::{Descriptor, IdPattern, Kind, Span, printable, serde_as_text},
};

const MAX_NAME: usize = 64;
const MAX_ARGUMENTS: usize = 256;

type Companions = BTreeMap<String, List<IdPattern>>;

/// The keys of a `[[driver]]` entry, beside those that every entry has.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "Keys")]
pub struct DriverRule(Keys);

#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Keys {
    module: Option<Name>,
    parameters: List<Settings>,
    common_parameters: List<Settings>,
    serial_port: bool,
    command: Option<Vec<Template>>,
    remove_command: Vec<Template>,
    /// Earlier entries do not apply; with `module` or `serial_port`, only those for that driver.
    disable: bool,
    name: Option<Name>,
    companions: Companions,
    optional_companions: Companions,
    protocol: List<String>,
    name_contains: List<String>,
    offers_io: List<Span>,
}

/// A word that `modprobe` cannot take for an option.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Name(String);

impl FromStr for Name {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let is_allowed = |c: char| c.is_ascii_alphanumeric() || "_-".contains(c);
        match (1..=MAX_NAME).contains(&text.len()) && text.chars().all(is_allowed) && !text.starts_with('-') {
            true => Ok(Self(text.to_owned())),
            false => Err(format!(
                "`{text:.80}` is not a name: 1 to {MAX_NAME} letters, digits, `_` and `-`, with no `-` in front"
            )),
        }
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0)
    }
}

serde_as_text!(Name);

/// Words such as `io={io0} irq={irq0}`.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Settings(Vec<(Name, Template)>);

impl FromStr for Settings {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let setting = |word: &str| {
            let halves = word.split_once('=').filter(|(_, value)| !value.is_empty());
            let (name, value) =
                halves.ok_or_else(|| format!("`{word:.80}` is not of the form name=value"))?;
            Ok((name.parse()?, value.parse()?))
        };
        text.split_whitespace().map(setting).collect::<Result<_, _>>().map(Self)
    }
}

impl fmt::Display for Settings {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let words: Vec<_> = self.0.iter().map(|(name, value)| format!("{name}={value}")).collect();
        f.write_str(&words.join(" "))
    }
}

serde_as_text!(Settings);

fn each(list: &[Settings]) -> impl Iterator<Item = &(Name, Template)> {
    list.iter().flat_map(|settings| &settings.0)
}

impl TryFrom<Keys> for DriverRule {
    type Error = String;

    fn try_from(keys: Keys) -> Result<Self, String> {
        let methods = [keys.module.is_some(), keys.serial_port, keys.command.is_some()];
        let methods = methods.into_iter().filter(|given| *given).count();
        let parameters: Vec<_> = each(&keys.parameters).chain(each(&keys.common_parameters)).collect();
        let commands = [keys.command.as_deref().unwrap_or_default(), &keys.remove_command];
        let templates = || parameters.iter().map(|(_, value)| value).chain(commands.into_iter().flatten());
        let is_unfit = |program: &Template| program.text().is_empty() || program.has_placeholders();
        let is_declared =
            |name: &&str| keys.companions.contains_key(*name) || keys.optional_companions.contains_key(*name);
        let is_repeated = |name| parameters.iter().filter(|(other, _)| other == name).count() > 1;

        let mistake = if methods > 1 || (methods == 0 && !keys.disable) {
            "a [[driver]] entry needs exactly one of `module`, `serial_port = true` and `command`, or `disable = true`".into()
        } else if keys.disable && templates().next().is_some() {
            "an entry with `disable` takes no parameters and no command".into()
        } else if keys.module.is_none() && !parameters.is_empty() {
            "parameters need a `module`".into()
        } else if keys.command.is_none() && (keys.name.is_some() || !keys.remove_command.is_empty()) {
            "`name` and `remove_command` need a `command`".into()
        } else if keys.command == Some(Vec::new())
            || commands.iter().filter_map(|words| words.first()).any(is_unfit)
        {
            "a command is a list that starts with a program, which has no placeholder".into()
        } else if templates().count() > MAX_ARGUMENTS {
            format!("more than {MAX_ARGUMENTS} parameters or arguments")
        } else if let Some((name, _)) = parameters.iter().find(|(name, _)| is_repeated(name)) {
            format!("the parameter `{name}` is given twice")
        } else if let Some(name) = templates().flat_map(Template::companions).find(|name| !is_declared(name))
        {
            format!("`{name:.80}` is in neither `companions` nor `optional_companions`")
        } else {
            return Ok(Self(keys));
        };
        Err(mistake)
    }
}

impl DriverRule {
    pub(super) fn method(&self) -> Method {
        match self.0 {
            Keys { module: Some(_), .. } => Method::Module,
            Keys { serial_port: true, .. } => Method::Serial,
            _ => Method::Command,
        }
    }

    /// The module that the kernel must have.
    pub(super) fn module(&self) -> Option<&str> {
        self.0.module.as_ref().map(|name| name.0.as_str()).or(self.0.serial_port.then_some(SERIAL_MODULE))
    }

    /// What the driver is called.
    pub(super) fn name(&self) -> String {
        if let Some(name) = self.0.name.as_ref().or(self.0.module.as_ref()) {
            return name.to_string();
        }
        let program = self.0.command.iter().flatten().next().map(Template::text);
        let file = program.and_then(|path| path.rsplit('/').next()).unwrap_or("serial");
        file.parse().map_or_else(|_| "command".into(), |Name(name)| name)
    }

    pub(super) fn disables(&self) -> bool {
        self.0.disable
    }

    /// Whether this entry switches `earlier` off, for the devices that it is about.
    pub(super) fn overrules(&self, earlier: &Self) -> bool {
        let is_same = |module| earlier.module().is_some_and(|other| same_module(module, other));
        self.0.disable && self.module().is_none_or(is_same)
    }

    /// Whether a device fits the conditions that only these entries have.
    pub(super) fn admits(&self, device: &Fitted) -> bool {
        let Keys { protocol, name_contains, offers_io, .. } = &self.0;
        let is_named = |word: &String| {
            device.names.iter().any(|name| name.to_lowercase().contains(&word.to_lowercase()))
        };
        let is_offered = |span: &Span| {
            let is_it = |d: &Descriptor| d.kind() == Kind::Io && d.length() == span.length();
            device.descriptors().any(|descriptor| is_it(descriptor) && descriptor.offers(span.first()))
        };
        (protocol.is_empty() || protocol.iter().any(|name| name.eq_ignore_ascii_case(device.protocol)))
            && (name_contains.is_empty() || name_contains.iter().any(is_named))
            && (offers_io.is_empty() || offers_io.iter().any(is_offered))
    }

    /// Each companion's name and ids, and whether the driver needs it.
    pub(super) fn companions(&self) -> impl Iterator<Item = (&str, &[IdPattern], bool)> {
        let both = [(&self.0.companions, true), (&self.0.optional_companions, false)].into_iter();
        both.flat_map(|(table, needed)| {
            table.iter().map(move |(name, ids)| (name.as_str(), &ids[..], needed))
        })
    }

    pub(super) fn action(&self, group: &Group) -> Result<Action, String> {
        let settings = |list| -> Result<Vec<Parameter>, String> {
            each(list).map(|(name, value)| Ok((name.to_string(), value.fill(group)?))).collect()
        };
        let words = |list: &[Template]| list.iter().map(|word| word.fill(group)).collect::<Result<_, _>>();
        let first = |kind| RegisterName { kind, index: 0 }.value(group.lead.resources);
        Ok(match self.method() {
            Method::Module => Action::Module {
                module: self.name(),
                parameters: settings(&self.0.parameters)?,
                common: settings(&self.0.common_parameters)?,
            },
            Method::Serial => Action::Serial {
                port: first(Kind::Io)
                    .and_then(|port| port.try_into().ok())
                    .ok_or("its setting has no ports")?,
                irq: first(Kind::Irq).and_then(|line| line.try_into().ok()).unwrap_or(0),
            },
            Method::Command => Action::Command {
                probe: words(self.0.command.as_deref().unwrap_or_default())?,
                remove: words(&self.0.remove_command)?,
            },
        })
    }

    /// The command, with its placeholders left in.
    pub(super) fn outline(&self) -> String {
        let settings = self.0.parameters.iter().chain(self.0.common_parameters.iter());
        let words: Vec<_> = match self.method() {
            Method::Module => ["modprobe".into(), self.name()]
                .into_iter()
                .chain(settings.map(Settings::to_string))
                .collect(),
            Method::Serial => setserial(None, "{io0}", "{irq0}"),
            Method::Command => self.0.command.iter().flatten().map(Template::to_string).collect(),
        };
        printable(&words.join(" "))
    }
}
