//! Columns whose words may name people. A model's file must not list them beside their submodels.

use super::features::{FEW_WORDS, InputColumn};
use super::meanings::is_named_as_id;
use crate::data::prepare::labels::Groups;
use crate::data::provenance::Provenance;
use crate::text::some_of;

/// From so many words on, their look can tell ids from categories.
const FEW_IDS: usize = 20;
/// Two words that go with two users are as likely a yes and a no.
const FEW_ALIASES: usize = 3;
const PERSONAL_HEADINGS: [&str; 8] =
    ["name", "mail", "phone", "address", "user", "patient", "customer", "person"];

/// Leaves out the columns that only tell who a row is of, and names those that stay and have ids.
/// Those that are `vouched` for are neither.
pub(super) fn sift(
    columns: &mut Vec<InputColumn>,
    vouched: &[String],
    [submodels, users]: [Option<&Groups>; 2],
    provenance: &mut Provenance,
) -> Vec<String> {
    let (mut with_ids, mut left_out) = (Vec::new(), Vec::new());
    columns.retain(|column| {
        let is_open =
            !column.is_text && column.calendar.is_none() && !vouched.contains(&column.name);
        let Some(words) = column.values.words().filter(|_| is_open) else { return true };
        let has_ids = has_ids(&column.name, words);
        let is_telling = has_ids && submodels.is_some_and(|submodels| is_nested(words, submodels))
            || words.names.len() >= FEW_ALIASES
                && users.is_some_and(|users| is_nested(words, users));
        if is_telling || has_ids {
            if is_telling { &mut left_out } else { &mut with_ids }.push(column.name.clone());
        }
        !is_telling
    });
    provenance.warnings.extend((!left_out.is_empty()).then(|| {
        format!(
            "left out, since its ids each go with one submodel or user, which the model would give away: {}. \
             To use it, put it in data.keep",
            some_of(left_out)
        )
    }));
    with_ids
}

fn has_ids(heading: &str, words: &Groups) -> bool {
    let lower = heading.to_lowercase();
    let is_personal =
        is_named_as_id(heading) || PERSONAL_HEADINGS.iter().any(|word| lower.contains(word));
    let is_made_up = |word: &&String| word.contains(|c: char| c == '@' || c.is_ascii_digit());
    let are_made_up = words.names.iter().filter(is_made_up).count() * 2 > words.names.len();
    let are_addresses = words.names.iter().any(|word| word.contains('@') && word.contains('.'));
    words.names.len() > FEW_WORDS
        || are_addresses
        || words.names.len() >= FEW_IDS && (is_personal || are_made_up)
}

/// Whether there are several `groups`, and nine in ten of the words that come twice keep to one.
fn is_nested(words: &Groups, groups: &Groups) -> bool {
    let repeated = words
        .rows()
        .into_iter()
        .zip(&words.names)
        .filter(|(rows, word)| rows.len() > 1 && !word.is_empty());
    let keeps_to_one = Vec::from_iter(
        repeated
            .map(|(rows, _)| rows.iter().all(|&row| groups.of_row[row] == groups.of_row[rows[0]])),
    );
    let strays = keeps_to_one.iter().filter(|&&keeps| !keeps).count();
    groups.names.len() > 1 && strays * 10 <= keeps_to_one.len()
}
