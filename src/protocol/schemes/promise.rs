//! What a design promises against databases that do more than listen.

use super::stored_part::StoredPart;
use crate::text::counted;

const OF_LISTENERS: &str = "That is for databases that only listen. One that also reads the model, as any user may, can \
     work out single users' updates and submodels. protocol.reshare prevents this.";

const OF_PERMUTED: &str = "In spite of resharing, a database that also reads the model learns a user's single update and \
     its submodel wherever that user alone wrote a position. One-time positions prevent this.";

const OF_LIARS: &str = "With fewer spare answers than that (protocol.redundancy), a wrong answer can mark a user's copy, \
     and so name its submodel.";

const OF_THE_MODEL: &str = "What is left is what the model itself shows, and only privacy.epsilon bounds that: how a \
     submodel moves says much of who trained it, and can be a single user's update without its name.";

/// Some sentences on `parts`, whose writers come in teams of at least `team`. None without privacy.
pub(crate) fn promise(parts: &[StoredPart], team: usize, is_noisy: bool) -> Vec<String> {
    let StoredPart { layout, route, .. } = &parts[0];
    if !layout.hides_values() {
        return Vec::new();
    }
    let mut sentences = match route.promises().single_updates() {
        _ if !layout.rules.reshare => vec![OF_LISTENERS.to_owned()],
        0 => vec![OF_PERMUTED.to_owned()],
        databases if parts.iter().all(|part| part.layout.least_spare() >= databases) => {
            vec![of_sums(databases, " and give wrong answers", team)]
        }
        databases => vec![of_sums(databases, "", team), OF_LIARS.to_owned()],
    };
    sentences.extend((!is_noisy).then(|| OF_THE_MODEL.to_owned()));
    sentences
}

fn of_sums(databases: usize, lies: &str, team: usize) -> String {
    let ending = if databases == 1 { "s" } else { "" };
    let teams = match team {
        1 => String::new(),
        _ => format!(
            "; and the model moves only by the sums of whole teams of at least {team} users"
        ),
    };
    format!(
        "Any {}, which may also read the model{lies} but otherwise follow{ending} the protocol, \
         learn{ending} nothing beyond the model after each round and who took part{teams}.",
        counted(databases, "database"),
    )
}
