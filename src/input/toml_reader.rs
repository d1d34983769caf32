//! Hands parsed TOML to serde.
//!
//! The `toml` crate has such a reader, but it has each of our structs compiled for tables, lists, dates and
//! spans alike, which takes a tenth of the daemon's size. This one also reads keys and words in any case.

use std::{fmt, ops::Range, vec};

use serde::de::{self, DeserializeOwned, DeserializeSeed, Deserializer, Visitor};
use toml::{
    Spanned,
    de::{DeTable, DeValue},
};

/// What is wrong, and where.
#[derive(Debug)]
pub struct Mistake(pub Box<(String, Option<Range<usize>>)>);

impl fmt::Display for Mistake {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0.0)
    }
}

impl std::error::Error for Mistake {}

impl de::Error for Mistake {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Self(Box::new((message.to_string(), None)))
    }
}

/// Reads a whole file.
pub fn read<T: DeserializeOwned>(text: &str) -> Result<T, Mistake> {
    let table =
        DeTable::parse(text).map_err(|error| Mistake(Box::new((error.message().into(), error.span()))))?;
    let root = Spanned::new(table.span(), DeValue::Table(table.into_inner()));
    Node::of(&root).give_to(std::marker::PhantomData)
}

#[derive(Clone, Copy)]
enum Content<'a> {
    Value(&'a DeValue<'a>),
    Key(&'a str),
    Offset(usize),
}

#[derive(Clone, Copy)]
struct Node<'a> {
    content: Content<'a>,
    start: usize,
    end: usize,
}

impl<'a> Node<'a> {
    fn of(value: &'a Spanned<DeValue<'a>>) -> Self {
        Self::at(value.span(), Content::Value(value.get_ref()))
    }

    fn at(Range { start, end }: Range<usize>, content: Content<'a>) -> Self {
        Self { content, start, end }
    }

    /// A mistake lies at the innermost value that it passes on its way out.
    fn give_to<S: DeserializeSeed<'a>>(self, seed: S) -> Result<S::Value, Mistake> {
        seed.deserialize(self).map_err(|mistake| self.locate(mistake))
    }

    fn locate(self, mut mistake: Mistake) -> Mistake {
        mistake.0.1.get_or_insert(self.start..self.end);
        mistake
    }

    fn is_not(self, expected: &str) -> Mistake {
        let found = if let Content::Value(value) = self.content { value.type_str() } else { "key" };
        de::Error::custom(format!("expected {expected}, not this {found}"))
    }

    fn text(self) -> Result<&'a str, Mistake> {
        match self.content {
            Content::Key(text) => Ok(text),
            Content::Value(DeValue::String(text)) => Ok(text),
            _ => Err(self.is_not("a string in quotes")),
        }
    }

    fn integer(self) -> Result<i64, Mistake> {
        let value = match self.content {
            Content::Value(DeValue::Integer(digits)) => {
                i64::from_str_radix(digits.as_str(), digits.radix()).ok()
            }
            Content::Offset(offset) => offset.try_into().ok(),
            _ => return Err(self.is_not("a whole number")),
        };
        value.ok_or_else(|| de::Error::custom("this number is too large"))
    }

    fn items(self) -> Result<Nodes<'a>, Mistake> {
        let Content::Value(DeValue::Array(items)) = self.content else {
            return Err(self.is_not("a list in brackets"));
        };
        Ok(Nodes::new(items.iter().map(Self::of).collect()))
    }

    /// Keys and values in turn.
    fn entries(self) -> Result<Nodes<'a>, Mistake> {
        let Content::Value(DeValue::Table(table)) = self.content else { return Err(self.is_not("a table")) };
        let pair = |(key, value): (&'a Spanned<toml::de::DeString>, _)| {
            [Self::at(key.span(), Content::Key(key.get_ref())), Self::of(value)]
        };
        Ok(Nodes::new(table.iter().flat_map(pair).collect()))
    }

    /// `Spanned` asks for a struct whose three fields are the start, the end and the value.
    fn fields(self, name: &'static str, fields: &'static [&'static str]) -> Result<Nodes<'a>, Mistake> {
        if !serde_spanned::de::is_spanned(name) {
            return self.entries();
        }
        let values = [Content::Offset(self.start), Content::Offset(self.end), self.content];
        let contents = fields.iter().zip(values).flat_map(|(field, value)| [Content::Key(field), value]);
        Ok(Nodes::new(contents.map(|content| Self { content, ..self }).collect()))
    }
}

macro_rules! forward {
    ($target:ident: $($method:ident($($ignored:ty),*))+) => {
        $(fn $method<V: Visitor<'a>>(self, $(_: $ignored,)* visitor: V) -> Result<V::Value, Mistake> {
            self.$target(visitor)
        })+
    };
}

impl<'a> Deserializer<'a> for Node<'a> {
    type Error = Mistake;

    fn deserialize_any<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Mistake> {
        match self.content {
            Content::Value(DeValue::Boolean(_)) => self.deserialize_bool(visitor),
            Content::Value(DeValue::Integer(_)) | Content::Offset(_) => self.deserialize_i64(visitor),
            Content::Value(DeValue::String(_)) | Content::Key(_) => self.deserialize_str(visitor),
            Content::Value(DeValue::Array(_)) => self.deserialize_seq(visitor),
            Content::Value(DeValue::Table(_)) => self.deserialize_map(visitor),
            Content::Value(DeValue::Float(_) | DeValue::Datetime(_)) => {
                Err(self.is_not("a whole number or a string"))
            }
        }
    }

    fn deserialize_bool<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Mistake> {
        let Content::Value(&DeValue::Boolean(value)) = self.content else {
            return Err(self.is_not("true or false"));
        };
        visitor.visit_bool(value)
    }

    fn deserialize_i64<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Mistake> {
        visitor.visit_i64(self.integer()?)
    }

    fn deserialize_str<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Mistake> {
        visitor.visit_borrowed_str(self.text()?)
    }

    fn deserialize_identifier<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Mistake> {
        visitor.visit_str(&self.text()?.to_ascii_lowercase())
    }

    fn deserialize_seq<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Mistake> {
        visitor.visit_seq(self.items()?)
    }

    fn deserialize_tuple<V: Visitor<'a>>(self, length: usize, visitor: V) -> Result<V::Value, Mistake> {
        let items = self.items().ok().filter(|items| items.0.len() == length);
        visitor.visit_seq(items.ok_or_else(|| self.is_not(&format!("a list of {length}")))?)
    }

    fn deserialize_map<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Mistake> {
        visitor.visit_map(self.entries()?)
    }

    fn deserialize_struct<V: Visitor<'a>>(
        self,
        name: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Mistake> {
        visitor.visit_map(self.fields(name, fields)?)
    }

    fn deserialize_enum<V: Visitor<'a>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Mistake> {
        match self.entries() {
            Ok(entries) if entries.0.len() == 2 => {
                visitor.visit_enum(de::value::MapAccessDeserializer::new(entries))
            }
            _ => visitor.visit_enum(de::value::StrDeserializer::new(&self.text()?.to_ascii_lowercase())),
        }
    }

    fn deserialize_option<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Mistake> {
        visitor.visit_some(self)
    }

    fn deserialize_newtype_struct<V: Visitor<'a>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, Mistake> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_ignored_any<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Mistake> {
        visitor.visit_unit()
    }

    forward!(deserialize_i64: deserialize_i8() deserialize_i16() deserialize_i32() deserialize_f32() deserialize_f64());
    forward!(deserialize_i64: deserialize_u8() deserialize_u16() deserialize_u32() deserialize_u64());
    forward!(deserialize_str: deserialize_char() deserialize_string() deserialize_bytes() deserialize_byte_buf());
    forward!(deserialize_any: deserialize_unit() deserialize_unit_struct(&str) deserialize_tuple_struct(&str, usize));
}

/// The items of a list, or the keys and values of a table.
struct Nodes<'a>(vec::IntoIter<Node<'a>>);

impl<'a> Nodes<'a> {
    fn new(nodes: Vec<Node<'a>>) -> Self {
        Self(nodes.into_iter())
    }
}

impl<'a> de::SeqAccess<'a> for Nodes<'a> {
    type Error = Mistake;

    fn next_element_seed<S: DeserializeSeed<'a>>(&mut self, seed: S) -> Result<Option<S::Value>, Mistake> {
        self.0.next().map(|node| node.give_to(seed)).transpose()
    }
}

impl<'a> de::MapAccess<'a> for Nodes<'a> {
    type Error = Mistake;

    fn next_key_seed<S: DeserializeSeed<'a>>(&mut self, seed: S) -> Result<Option<S::Value>, Mistake> {
        de::SeqAccess::next_element_seed(self, seed)
    }

    fn next_value_seed<S: DeserializeSeed<'a>>(&mut self, seed: S) -> Result<S::Value, Mistake> {
        self.0.next().ok_or_else(|| de::Error::custom("a key has no value"))?.give_to(seed)
    }
}
