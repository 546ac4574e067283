//! Proof, for a small model on the real databases, degrees and field, that a view does or does not
//! depend on a secret.

mod evidence;
mod linear_map;
mod positions;
mod probe;
mod readers;
mod scenes;

use rand::seq::index::sample;

pub(super) use self::evidence::{Coalitions, Evidence, Proof};

use self::linear_map::LinearMap;
use self::readers::Readers;
use self::scenes::{Input, Scene, Scenes};
use super::secret::{Secret, hidden_by};
use super::subject::Subject;
use crate::emulation::Setup;
use crate::ids::DatabaseId;
use crate::part::Part;
use crate::streams::{Purpose, Seed, StreamKey};
use crate::text::{counted, grouped};

const MOST_COALITIONS: usize = 300;

/// All parts are judged jointly, so that a mask which two of them share shows.
pub(super) fn examine(setup: &Setup, size: usize, subject: Subject, seed: Seed) -> Evidence {
    let (parts, layout) = (&setup.parts, &setup.parts[0].layout);
    let (coalitions, possible) = coalitions(layout.rules.databases, size, seed);
    let scenes = Vec::from_iter(parts.iter().map(|part| Scenes::new(part, subject)));
    let rank_check = |subject: &str,
                      map: &LinearMap,
                      is_mask: fn(StreamKey) -> bool,
                      is_secret: &dyn Fn(StreamKey) -> bool| {
        let learnt = map.learnt(&coalitions, is_mask, is_secret);
        let leaking = learnt.iter().filter(|&&dimensions| dimensions > 0).count();
        let is_resized = map.is_resized_by(is_secret);
        let finding = match learnt.iter().max() {
            _ if is_resized => "the sizes of the messages depend on the secret".to_owned(),
            _ if !map.is_linear() => {
                "the view is not linear in the masks, so nothing is proved".to_owned()
            }
            Some(0) | None => format!(
                "rank[masks] = rank[masks | secret] for {}",
                counted(learnt.len(), "coalition")
            ),
            Some(most) => format!(
                "the secret raises the rank, by up to {most}, for {} of {}",
                grouped(leaking),
                counted(learnt.len(), "coalition"),
            ),
        };
        Proof {
            subject: String::from(subject),
            leaks: leaking > 0 || is_resized || !map.is_linear(),
            finding,
        }
    };

    let accesses = LinearMap::recover(
        &Vec::from_iter(
            scenes
                .iter()
                .flat_map(Scenes::accesses)
                .chain(scenes.iter().filter(|_| setup.privacy.is_some()).map(Scenes::noise)),
        ),
        scenes::is_mask,
        subject,
        seed,
    );
    let of = |subject, secret| {
        rank_check(subject, &accesses, scenes::is_mask, &|key| {
            scenes::secret_of(key) == Some(secret)
        })
    };
    let mut proofs = vec![
        (Secret::Storage, of("dealt storage", Secret::Storage)),
        (Secret::SubmodelIndex, of("queries", Secret::SubmodelIndex)),
        (Secret::UpdateValues, of("updates", Secret::UpdateValues)),
    ];
    if parts.iter().any(|part| part.layout.part == Part::Rows) {
        proofs.push((Secret::RowIndices, of("pointers and updates", Secret::RowIndices)));
    }
    if parts[0].route.promises().positions.is_some() {
        let shared = if parts[0].route.reverser_symbols() > 0 { "reversers" } else { "shifts" };
        let proof = of(shared, Secret::PositionsOneWrite);
        proofs.extend([
            (Secret::PositionsOneWrite, proof.clone()),
            (Secret::PositionsAcrossWrites, proof),
        ]);
    }
    for [one, several] in parts.iter().filter_map(|part| positions::enumerate(part, subject)) {
        // Whoever can tell who wrote where can read single updates off the sum.
        proofs.push((Secret::SingleUpdates, several.clone()));
        proofs.extend([(Secret::PositionsOneWrite, one), (Secret::PositionsAcrossWrites, several)]);
    }
    if layout.is_screened() {
        // The third report is not linear in the pointer's masks, which are therefore taken for a secret.
        let is_mask = |key: StreamKey| key.purpose == Purpose::ScreenMask;
        let reports = Vec::from_iter(scenes.iter().flat_map(Scenes::screenings));
        let reports = LinearMap::recover(&reports, is_mask, subject, seed);
        for secret in [Secret::SubmodelIndex, Secret::RowIndices, Secret::UpdateValues] {
            let is_behind =
                |key: StreamKey| scenes::secret_of(key).unwrap_or(hidden_by(key)) == secret;
            proofs.push((
                secret,
                rank_check("screening, beyond own shares", &reports, is_mask, &is_behind),
            ));
        }
    }
    if layout.hides_values() {
        // Writes leave their traces in the stored masks, so here those are secret too.
        let is_mask = |key: StreamKey| key.purpose == Purpose::RepairMask;
        let is_stored = |key: StreamKey| {
            !is_mask(key) && Input::of(key).is_none_or(|input| input == Input::Model)
        };
        let repair = LinearMap::recover(
            &Vec::from_iter(scenes.iter().map(Scenes::repair)),
            scenes::is_mask,
            subject,
            seed,
        );
        proofs.push((
            Secret::Storage,
            rank_check("repair, beyond own shares", &repair, is_mask, &is_stored),
        ));
    }
    let is_noisy = setup.privacy.is_some();
    let rounds: Vec<_> = parts.iter().map(|part| Readers::new(part, subject, is_noisy)).collect();
    let mut of_readers = |name, scenes: Vec<Scene>| {
        let map = LinearMap::recover(&scenes, readers::is_mask, subject, seed);
        let proof = rank_check(name, &map, readers::is_mask, &|key| !readers::is_mask(key));
        proofs.push((Secret::SingleUpdates, proof));
    };
    of_readers(
        "two writes, with every share before and after",
        rounds.iter().flat_map(Readers::writes).collect(),
    );
    if layout.rules.reshare {
        of_readers(
            "pieces, beyond their sum and own ones",
            rounds.iter().map(Readers::pieces).collect(),
        );
    }
    Evidence { proofs, coalitions: Coalitions { checked: coalitions.len(), possible } }
}

/// Every coalition of `size`, or a sample if they are very many; and how many there are.
fn coalitions(databases: usize, size: usize, seed: Seed) -> (Vec<Vec<DatabaseId>>, u128) {
    let possible =
        (0..size as u128).fold(1, |count, taken| count * (databases as u128 - taken) / (taken + 1));
    // The first databases serve every access, so they are always among those checked.
    let mut chosen = std::collections::BTreeSet::from([(0..size).collect::<Vec<usize>>()]);
    let mut stream = seed.stream(Purpose::Audit.key());
    while (chosen.len() as u128) < possible.min(MOST_COALITIONS as u128) {
        let mut members = sample(&mut stream, databases, size).into_vec();
        members.sort_unstable();
        chosen.insert(members);
    }
    (
        chosen.into_iter().map(|members| members.into_iter().map(DatabaseId).collect()).collect(),
        possible,
    )
}
