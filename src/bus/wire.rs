//! Our values in D-Bus types, and back.

use std::collections::BTreeMap;

use serde::{Serialize, de::DeserializeOwned};
use serde_json::Value;
use zbus::{DBusError, Message, OwnedVariant, Variant, message::Header, names::ErrorName};

use crate::{
    Code, Error,
    layer::Outcome,
    resource::{Address, Kind, Resource},
};

const MAX_ITEMS: usize = 256;

/// `a{sv}`, as it is received.
pub type Dict = BTreeMap<String, OwnedVariant>;
/// `a{sv}`, as it is sent.
pub(super) type Fields = BTreeMap<&'static str, Variant<'static>>;
/// `(sutt)`: kind, index, first and last.
pub type WireResource = (String, u32, u64, u64);

impl DBusError for Error {
    fn create_reply(&self, call: &Header<'_>) -> zbus::Result<Message> {
        Message::error(call, self.name()).build(&self.message())
    }

    fn name(&self) -> ErrorName<'_> {
        ErrorName::from_static_str_unchecked(self.code().bus_name())
    }

    fn description(&self) -> Option<&str> {
        Some(self.message())
    }
}

/// The name and the message of an error reply. zbus gives those of the standard names a type of their own.
pub(super) fn error_reply(error: &zbus::Error) -> Option<(String, String)> {
    let (name, message) = match error {
        zbus::Error::MethodError(name, message, _) => (name.to_string(), message.as_deref()),
        zbus::Error::FDO(standard) => (standard.name().to_string(), standard.description()),
        _ => return None,
    };
    Some((name.clone(), message.map_or(name, str::to_owned)))
}

pub(super) fn resources(resources: &[Resource]) -> Vec<WireResource> {
    resources.iter().map(|r| (r.kind.as_str().to_owned(), r.index, r.first, r.last)).collect()
}

pub(super) fn message(problem: Option<&Error>) -> String {
    problem.map(Error::to_string).unwrap_or_default()
}

pub(super) fn code(problem: Option<&Error>) -> String {
    problem.map_or("", |problem| problem.code().as_str()).to_owned()
}

pub(super) fn outcome(outcome: &Outcome) -> Fields {
    let mut fields = Fields::from([
        ("granted", outcome.granted.into()),
        ("changed", outcome.changed.into()),
        ("active", outcome.active.into()),
        ("resources", resources(&outcome.resources).into()),
        ("proved", outcome.proved.into()),
    ]);
    if let Some(problem) = &outcome.problem {
        fields.extend([("problem", problem.to_string().into()), ("code", problem.code().as_str().into())]);
    }
    fields
}

pub(super) fn read_outcome(address: Address, mut dict: Dict) -> Result<Outcome, Error> {
    let wire: Vec<WireResource> = take(&mut dict, "resources")?.unwrap_or_default();
    let resource = |(kind, index, first, last): WireResource| {
        Some(Resource {
            kind: Kind::ALL.into_iter().find(|known| known.as_str() == kind)?,
            index,
            first,
            last,
        })
    };
    let problem = take::<Code>(&mut dict, "code")?.zip(take::<String>(&mut dict, "problem")?);
    let mut flag = |key| take(&mut dict, key).map(Option::unwrap_or_default);
    Ok(Outcome {
        address,
        granted: flag("granted")?,
        changed: flag("changed")?,
        active: flag("active")?,
        proved: flag("proved")?,
        resources: wire.into_iter().filter_map(resource).collect(),
        problem: problem.map(|(code, message)| Error::new(code, message)),
    })
}

/// Removes one key, and reads its value.
pub(super) fn take<T: DeserializeOwned>(dict: &mut Dict, key: &str) -> Result<Option<T>, Error> {
    let read = |value: OwnedVariant| T::deserialize(plain(&value)?).map_err(|error| error.to_string());
    dict.remove(key).map(read).transpose().map_err(|why| bad_key(key, why))
}

/// Reads the keys as a configuration file's are read, so any integer type will do, and an unknown key is an error.
pub(super) fn read_dict<T: DeserializeOwned>(dict: Dict) -> Result<T, Error> {
    let mut table = serde_json::Map::new();
    for (key, value) in dict {
        table.insert(key.clone(), plain(&value).map_err(|why| bad_key(&key, why))?);
        // One key at a time, to know which is wrong.
        T::deserialize(Value::Object(table.clone())).map_err(|why| bad_key(&key, why))?;
    }
    T::deserialize(Value::Object(table)).map_err(Error::failed)
}

fn bad_key(key: &str, why: impl std::fmt::Display) -> Error {
    Error::new(Code::InvalidArgument, format!("key `{key:.40}`: {:.400}", why.to_string()))
}

pub(super) fn plain(variant: &Variant) -> Result<Value, String> {
    let list = |items: &mut dyn Iterator<Item = Result<Value, String>>| {
        let items = items.take(MAX_ITEMS + 1).collect::<Result<Vec<_>, _>>()?;
        if items.len() > MAX_ITEMS {
            Err(format!("more than {MAX_ITEMS} items"))
        } else {
            Ok(Value::Array(items))
        }
    };
    Ok(match variant {
        Variant::Bool(value) => (*value).into(),
        Variant::U8(value) => (*value).into(),
        Variant::I16(value) => (*value).into(),
        Variant::U16(value) => (*value).into(),
        Variant::I32(value) => (*value).into(),
        Variant::U32(value) => (*value).into(),
        Variant::I64(value) => (*value).into(),
        Variant::U64(value) => (*value).into(),
        Variant::Str(text) => text.as_str().into(),
        Variant::Variant(inner) => plain(inner)?,
        Variant::Array(items) => list(&mut items.iter().map(plain))?,
        Variant::Structure(items) => list(&mut items.fields().iter().map(plain))?,
        Variant::Dict(pairs) => {
            list(&mut pairs.iter().map(|(key, value)| Ok([plain(key)?, plain(value)?].into())))?
        }
        _ => return Err("expected a boolean, an integer, a string or a list of them".into()),
    })
}

/// The reverse of [`read_dict`].
pub(super) fn write_dict(value: &impl Serialize) -> Result<BTreeMap<String, Variant<'static>>, Error> {
    fn variant(value: Value) -> Variant<'static> {
        match value {
            Value::Bool(value) => value.into(),
            Value::Array(items) => items.into_iter().map(variant).collect::<Vec<_>>().into(),
            Value::String(text) => text.into(),
            other => other.to_string().into(),
        }
    }
    let table: BTreeMap<String, Value> =
        serde_json::to_value(value).and_then(serde_json::from_value).map_err(Error::failed)?;
    Ok(table.into_iter().map(|(key, value)| (key, variant(value))).collect())
}
