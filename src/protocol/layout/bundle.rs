//! An access covers every stored part at once, so what travels has an item for each.

use std::collections::BTreeMap;

use super::agreement::Agreement;
use crate::ids::{DatabaseId, PartId, by_part};

/// What goes to or from one database, by part. `None` where a part has nothing for it.
pub(crate) type Bundle<T> = Vec<Option<T>>;

/// The databases that serve any of the parts. Every agreement takes the first of those present.
pub(crate) fn serving(agreements: &[Agreement]) -> &[DatabaseId] {
    let lists = agreements.iter().map(|agreement| &agreement.databases[..]);
    lists.max_by_key(|databases| databases.len()).unwrap_or_default()
}

/// Each database's bundle, given for each part an item for every database of its agreement.
pub(crate) fn bundles<T>(
    agreements: &[Agreement],
    lists: impl IntoIterator<Item = Vec<T>>,
) -> BTreeMap<DatabaseId, Bundle<T>> {
    let mut bundles = BTreeMap::new();
    for (part, (agreement, items)) in by_part(agreements.iter().zip(lists)) {
        for (&database, item) in agreement.databases.iter().zip(items) {
            let empty = || agreements.iter().map(|_| None).collect::<Bundle<T>>();
            bundles.entry(database).or_insert_with(empty)[part] = Some(item);
        }
    }
    bundles
}

/// The items that are there, each with its part.
pub(crate) fn items<T>(bundle: &[Option<T>]) -> impl Iterator<Item = (PartId, &T)> {
    by_part(bundle).filter_map(|(part, item)| Some((part, item.as_ref()?)))
}

/// From a list for each part with an item for each database, to a list for each database.
pub(crate) fn transposed<T>(lists: impl IntoIterator<Item = Vec<T>>) -> Vec<Vec<T>> {
    let mut by_database: Vec<Vec<T>> = Vec::new();
    for items in lists {
        by_database.resize_with(items.len(), Vec::new);
        by_database.iter_mut().zip(items).for_each(|(own, item)| own.push(item));
    }
    by_database
}
