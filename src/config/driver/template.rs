//! Text with placeholders, such as `port={io0}`, `cport={control.io0}` or `dma2={dma1|-1}`.

use std::{fmt, str::FromStr};

use super::Fitted;
use crate::{
    config::RegisterName,
    resource::{parse_number, printable, serde_as_text},
};

const MAX_LENGTH: usize = 4096;

/// The device that matched, and the companions that its card has.
pub(super) struct Group<'a> {
    pub lead: &'a Fitted<'a>,
    pub companions: Vec<(&'a str, &'a Fitted<'a>)>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Template {
    text: String,
    parts: Vec<Part>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Part {
    Text(String),
    /// The first of these that has a value.
    Placeholder(Vec<Term>),
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Term {
    Constant(String),
    Field { companion: Option<String>, field: Field },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Field {
    Register(RegisterName),
    Address,
    Id,
}

impl Template {
    /// As it was written.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The names of the companions that it mentions.
    pub fn companions(&self) -> impl Iterator<Item = &str> {
        let terms = self.parts.iter().flat_map(|part| match part {
            Part::Text(_) => &[][..],
            Part::Placeholder(terms) => terms,
        });
        terms.filter_map(|term| match term {
            Term::Field { companion, .. } => companion.as_deref(),
            Term::Constant(_) => None,
        })
    }

    pub fn has_placeholders(&self) -> bool {
        self.parts.iter().any(|part| matches!(part, Part::Placeholder(_)))
    }

    pub fn fill(&self, group: &Group) -> Result<String, String> {
        let filled = self.parts.iter().map(|part| match part {
            Part::Text(text) => Some(text.clone()),
            Part::Placeholder(terms) => terms.iter().find_map(|term| term.value(group)),
        });
        filled.collect::<Option<_>>().ok_or_else(|| format!("its setting has no value for `{self}`"))
    }
}

impl Term {
    fn value(&self, group: &Group) -> Option<String> {
        let (device, field) = match self {
            Self::Constant(text) => return Some(text.clone()),
            Self::Field { companion: None, field } => (group.lead, field),
            Self::Field { companion: Some(name), field } => {
                (group.companions.iter().find(|(own, _)| own == name)?.1, field)
            }
        };
        match field {
            Field::Register(name) => Some(name.kind.value_text(name.value(device.resources)?)),
            Field::Address => Some(device.identity.address.to_string()),
            Field::Id => device.identity.ids.first().map(ToString::to_string),
        }
    }

    fn read(text: &str) -> Result<Self, String> {
        let text = text.trim();
        let quoted = text.strip_prefix('\'').and_then(|rest| rest.strip_suffix('\''));
        let number = parse_number(text.strip_prefix('-').unwrap_or(text)).ok().map(|_| text);
        if let Some(constant) = quoted.or(number) {
            return Ok(Self::Constant(constant.to_owned()));
        }
        let (companion, field) = match text.split_once('.') {
            Some((companion, field)) => (Some(companion.to_owned()), field),
            None => (None, text),
        };
        let field = match field.to_ascii_lowercase().as_str() {
            "address" => Field::Address,
            "id" => Field::Id,
            _ => Field::Register(field.parse().map_err(|why| {
                format!("{why}, nor `address`, `id`, a number or 'quoted text'; a plain brace is doubled")
            })?),
        };
        Ok(Self::Field { companion, field })
    }
}

impl FromStr for Template {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if text.len() > MAX_LENGTH || text.contains('\0') {
            return Err(format!("an argument has at most {MAX_LENGTH} bytes, and no NUL"));
        }
        let (mut parts, mut rest) = (Vec::new(), text);
        while let Some(at) = rest.find(['{', '}']) {
            let (before, from_brace) = rest.split_at(at);
            let (brace, after) = from_brace.split_at(1);
            parts.push(Part::Text(before.to_owned()));
            let part;
            (part, rest) = match (after.strip_prefix(brace), after.split_once('}')) {
                (Some(rest), _) => (Part::Text(brace.to_owned()), rest),
                (None, Some((inside, rest))) if brace == "{" => {
                    (Part::Placeholder(inside.split('|').map(Term::read).collect::<Result<_, _>>()?), rest)
                }
                _ => return Err(format!("a `{brace}` has no partner; a plain brace is doubled")),
            };
            parts.push(part);
        }
        parts.push(Part::Text(rest.to_owned()));
        Ok(Self { text: text.to_owned(), parts })
    }
}

impl fmt::Display for Template {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&printable(&self.text))
    }
}

serde_as_text!(Template);
