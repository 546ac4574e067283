//! What PRUW's rivals would cost, by formula. Neither is emulated. Values take 4 bytes, and seeds 16.

use serde::Serialize;

use super::estimate::AccessTraffic;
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

/// Some picks of one thing among many, each of so many values.
struct Picks {
    count: u128,
    among: u128,
    values: u128,
}

impl Rival {
    /// Where a user takes up to `slots` rows of any table.
    pub(super) fn both(size: &ModelSize, slots: usize) -> [Self; 2] {
        let dense = size.dense_parts().map(|(_, copies, length)| (copies as u128, length as u128));
        let table = size.table.map(|[rows, width]| (rows as u128, width as u128));
        let (stored, mut picks): (Vec<u128>, Vec<Picks>) = dense
            .map(|(among, values)| (among * values, Picks { count: 1, among, values }))
            .unzip();
        let stored = stored.iter().sum::<u128>() + table.map_or(0, |(rows, width)| rows * width);
        // Every row is in two buckets, as it is in ours.
        picks.extend(table.map(|(rows, values)| Picks {
            count: slots as u128,
            among: (2 * rows).div_ceil(slots as u128),
            values,
        }));
        [secure_aggregation(stored), point_functions(stored, &picks)]
    }
}

/// Of the whole model, without its keys (Bonawitz and others, 2017).
fn secure_aggregation(stored: u128) -> Rival {
    Rival {
        name: "secure aggregation",
        by_formula: true,
        servers: 1,
        access: AccessTraffic::of_symbols([0, stored, stored]),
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
fn point_functions(stored: u128, picks: &[Picks]) -> Rival {
    const SERVERS: u128 = 2;
    let total =
        |each: fn(&Picks) -> u128| picks.iter().map(|own| own.count * each(own)).sum::<u128>();
    let values = SERVERS * total(|own| own.values);
    // A seed and two bits for each level of a tree, after two seeds.
    let key_bits = total(|own| 256 + 130 * u128::from(own.among.next_power_of_two().ilog2()));
    let mut access = AccessTraffic::of_symbols([0, values, values]);
    access.bytes_up += SERVERS * key_bits.div_ceil(8);
    Rival {
        name: "point functions",
        servers: SERVERS as usize,
        access,
        work: 2 * total(|own| own.among * own.values),
        assumes: "limited computing power, and two servers that do not collude",
        ..secure_aggregation(stored)
    }
}
