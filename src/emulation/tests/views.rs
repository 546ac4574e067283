//! What a database receives, in whole runs. The audit has the exact checks.

use std::collections::{BTreeSet, HashSet};
use std::sync::{Arc, Mutex};

use super::{finish, prepared, tapped};
use crate::emulation::results::feed::{Record, RecordKind};
use crate::field::Fq;
use crate::streams::{Entropy, Seed, StreamKey};
use crate::testing::{FACTORS, FREED_SCHEMES, PARTS, PRIVATE_SCHEMES};

fn from_users(records: &[Record]) -> impl Iterator<Item = &Record> {
    use RecordKind::{Blocks, Pointer, ReadSelectors, Update, WriteSelectors};
    records.iter().filter(|record| {
        matches!(record.kind, Pointer | ReadSelectors | WriteSelectors | Blocks | Update)
    })
}

#[test]
fn messages_have_one_shape_whatever_the_submodel_or_the_gradient() {
    for scheme in PRIVATE_SCHEMES {
        // Ordinary updates, clipped ones, and zeros from users without examples.
        let shapes = ["", "training.clip=0.001", "data.samples=1"].map(|gradients| {
            let run = tapped(prepared(&format!("{scheme}; {gradients}")));
            let submodels: BTreeSet<_> = run.secrets.iter().map(|write| write.submodel).collect();
            assert_eq!(submodels.len(), 3);
            let shape =
                |record: &Record| (record.kind, record.symbols.len(), record.positions.len());
            from_users(&run.records).map(shape).collect::<BTreeSet<_>>()
        });
        let kinds: BTreeSet<RecordKind> = shapes[0].iter().map(|shape| shape.0).collect();
        assert_eq!(shapes[0].len(), kinds.len(), "{scheme}: {:?}", shapes[0]);
        assert!(shapes.iter().all(|shape| *shape == shapes[0]), "{scheme}");
    }
}

#[test]
fn accesses_to_a_table_have_one_shape_however_many_rows_are_wanted() {
    let shapes = [1, 5, 100].map(|samples| {
        let records = tapped(prepared(&format!("{FACTORS}; data.samples={samples}"))).records;
        let symbols: Vec<&Fq> = from_users(&records).flat_map(|record| &record.symbols).collect();
        assert!(symbols.len() - symbols.iter().collect::<HashSet<_>>().len() < 3);
        BTreeSet::from_iter(records.iter().map(|record| (record.kind, record.symbols.len())))
    });
    assert!(shapes[0].len() == 4 && shapes.iter().all(|shape| *shape == shapes[0]), "{shapes:?}");
}

#[test]
fn positions_are_sorted_and_every_segment_has_its_quota() {
    for segment in ["10", "all"] {
        let emulation =
            prepared(&format!("protocol.write_fraction=0.2; protocol.segment={segment}"));
        let segments = *emulation.setup.parts[0].route.segments().unwrap();
        let records = tapped(emulation).records;
        let updates: Vec<_> =
            records.iter().filter(|record| record.kind == RecordKind::Update).collect();

        assert_eq!(updates.len(), 24 * 10);
        for Record { positions, .. } in updates {
            assert!(positions.is_sorted_by(|a, b| a < b), "{positions:?}");
            let by_segment = positions.chunk_by(|a, b| a / segments.size == b / segments.size);
            assert!(by_segment.map(<[_]>::len).eq(vec![segments.quota; segments.count]));
        }
    }
}

#[test]
fn updates_of_zeros_do_not_share_their_positions() {
    let records = tapped(prepared("data.samples=1; data.features=149")).records;
    let updates = records.into_iter().filter(|record| record.kind == RecordKind::Update);
    assert_eq!(BTreeSet::from_iter(updates.map(|record| record.positions)).len(), 24);
}

/// Remembers every stream that masks were drawn from.
struct Witness(Mutex<Vec<StreamKey>>);

impl Entropy for Witness {
    fn uniform(&self, key: StreamKey, masks: &mut [Fq]) {
        self.0.lock().unwrap().push(key);
        Seed(1).uniform(key, masks);
    }

    fn choices(&self, key: StreamKey, bounds: &[usize]) -> Vec<usize> {
        Seed(1).choices(key, bounds)
    }
}

#[test]
fn masks_are_never_reused_even_in_retries_and_repairs() {
    let faults = "rounds=10; faults.message_loss=0.2; \
                  faults.events=[{kind='wipe', database=2, round=2}, {kind='wipe', database=3, round=2}]";
    for scheme in PRIVATE_SCHEMES.into_iter().chain(FREED_SCHEMES) {
        let witness = Arc::new(Witness(Mutex::default()));
        let mut emulation = prepared(&format!("{scheme}; {PARTS}; {faults}"));
        emulation.entropy = witness.clone();
        let faults = finish(emulation).unwrap().faults;
        assert!(faults.retries > 0 && !faults.repaired.is_empty(), "{scheme}: {faults:?}");

        let keys = witness.0.lock().unwrap();
        assert_eq!(keys.iter().collect::<BTreeSet<_>>().len(), keys.len(), "{scheme}");
    }
}

#[test]
fn no_symbol_reaches_the_databases_twice() {
    // Updates of zeros are all masks, so equal masks would show as equal symbols.
    for scheme in PRIVATE_SCHEMES {
        let records =
            tapped(prepared(&format!("{scheme}; {PARTS}; data.samples=1; rounds=2"))).records;
        let symbols: Vec<&Fq> = from_users(&records).flat_map(|record| &record.symbols).collect();
        assert_eq!(symbols.iter().collect::<HashSet<_>>().len(), symbols.len(), "{scheme}");
    }
}
