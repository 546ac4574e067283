//! What PRUW's rivals would cost, by formula. Neither is emulated. Values take 4 bytes, and seeds 16.

use serde::Serialize;

use super::estimate::AccessTraffic;
use crate::protocol::Bits;
use crate::trainer::ModelSize;

const VALUE: u128 = 4;

#[derive(Debug, Serialize)]
pub(super) struct Rival {
    pub name: &'static str,
    /// Always: no run has counted these.
    by_formula: bool,
    pub servers: usize,
    pub access: AccessTraffic,
    /// The values that a server computes or draws for one turn.
    pub work: u128,
    pub storage_bytes: u128,
    backbone_bytes: u128,
    /// Servers that may collude, and that may be absent.
    colluding: usize,
    absent: usize,
    pub assumes: &'static str,
    pub reveals: &'static str,
}

/// Some picks of one thing among many, each of so many values, which take so many symbols to `read`.
struct Picks {
    count: u128,
    among: u128,
    values: u128,
    read: u128,
}

impl Rival {
    pub(super) fn round_bytes(&self, per_round: usize) -> u128 {
        per_round as u128 * self.access.bytes() + self.backbone_bytes
    }

    /// Where a user takes up to `slots` rows of any table. Their servers see the model, so they have our narrow reads too.
    pub(super) fn both(
        size: &ModelSize,
        slots: usize,
        bits: Option<Bits>,
        per_round: usize,
    ) -> [Self; 2] {
        let one_of = |among: usize, values: usize| Picks {
            count: 1,
            among: among as u128,
            values: values as u128,
            read: bits.map_or(values, |bits| bits.symbols(values)) as u128,
        };
        let mut picks =
            Vec::from_iter(size.dense_parts().map(|(_, copies, length)| one_of(copies, length)));
        let table = size.table.map(|[rows, width]| one_of(rows, width));
        let whole = |each: fn(&Picks) -> u128| {
            picks.iter().chain(&table).map(|own| own.among * each(own)).sum()
        };
        let (stored, read) = (whole(|own| own.values), whole(|own| own.read));
        // Every row is in two buckets, as it is in ours.
        let count = slots as u128;
        picks.extend(table.map(|rows| Picks {
            count,
            among: (2 * rows.among).div_ceil(count),
            ..rows
        }));
        [secure_aggregation(stored, read), point_functions(stored, &picks, per_round as u128)]
    }
}

/// Of the whole model, without its keys (Bonawitz and others, 2017).
fn secure_aggregation(stored: u128, read: u128) -> Rival {
    Rival {
        name: "secure aggregation",
        by_formula: true,
        servers: 1,
        access: AccessTraffic::of_symbols([0, read, stored]),
        work: stored,
        storage_bytes: stored * VALUE,
        backbone_bytes: 0,
        colluding: 1,
        absent: 0,
        assumes: "limited computing power, and enough honest users",
        reveals: "the model, and each round's sum",
    }
}

/// One key for each pick serves its read and its write. For rows, it is the way of Cui and others (arXiv 2111.01432).
///
/// Both servers need the same correction for a write. So a user sends it to one, which passes it on.
fn point_functions(stored: u128, picks: &[Picks], per_round: u128) -> Rival {
    const SERVERS: u128 = 2;
    let total =
        |each: fn(&Picks) -> u128| picks.iter().map(|own| own.count * each(own)).sum::<u128>();
    let (answers, correction) = (SERVERS * total(|own| own.read), total(|own| own.values));
    // A seed and two bits for each level of a tree, after two seeds.
    let key_bits = total(|own| 256 + 130 * u128::from(own.among.next_power_of_two().ilog2()));
    let mut access = AccessTraffic::of_symbols([0, answers, correction]);
    access.bytes_up += SERVERS * key_bits.div_ceil(8);
    Rival {
        name: "point functions",
        servers: SERVERS as usize,
        access,
        work: total(|own| own.among * (own.read + own.values)),
        backbone_bytes: per_round * correction * VALUE,
        assumes: "limited computing power, and two servers that do not collude",
        ..secure_aggregation(stored, 0)
    }
}
