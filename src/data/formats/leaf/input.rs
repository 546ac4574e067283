//! One entry of `x`.

use std::fmt;

use serde::de::{DeserializeSeed, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};

/// Numbers, nested as deep as the JSON library reads, or a string. Of a list of strings the last is the text, or else
/// the fifth: Sent140 has the name of its split after the tweet. A list that has only numbers in quotes is numbers.
#[derive(Default)]
pub(crate) struct LeafInput {
    pub numbers: Vec<f32>,
    pub text: Option<String>,
    strings: u32,
    has_words: bool,
}

impl<'de> Deserialize<'de> for LeafInput {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut input = Self::default();
        Flatten { input: &mut input, depth: 0 }.deserialize(deserializer)?;
        if !input.has_words && input.numbers.len() > 1 {
            input.text = None;
        }
        Ok(input)
    }
}

/// Reads straight into a [`LeafInput`]. A tree of JSON values would take eight times the memory.
struct Flatten<'a> {
    input: &'a mut LeafInput,
    depth: usize,
}

impl<'de> DeserializeSeed<'de> for Flatten<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Flatten<'_> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a list of numbers, or one string")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        while items
            .next_element_seed(Flatten { input: self.input, depth: self.depth + 1 })?
            .is_some()
        {}
        Ok(())
    }

    fn visit_str<E: serde::de::Error>(self, text: &str) -> Result<(), E> {
        match text.parse() {
            Ok(number) => self.input.numbers.push(number),
            Err(_) => self.input.has_words = true,
        }
        if self.depth > 1 && self.input.has_words {
            return Err(E::custom(
                "x has lists of lists of words, as Reddit's does, which are not read",
            ));
        }
        self.input.strings += 1;
        if self.input.strings <= 5 {
            self.input.text = Some(text.to_owned());
        }
        Ok(())
    }

    fn visit_f64<E>(self, number: f64) -> Result<(), E> {
        self.input.numbers.push(number as f32);
        Ok(())
    }

    fn visit_i64<E: serde::de::Error>(self, number: i64) -> Result<(), E> {
        self.visit_f64(number as f64)
    }

    fn visit_u64<E: serde::de::Error>(self, number: u64) -> Result<(), E> {
        self.visit_f64(number as f64)
    }

    fn visit_unit<E: serde::de::Error>(self) -> Result<(), E> {
        self.visit_f64(f64::NAN)
    }
}
