//! What a referee asks for: a sparse baseline, rivals, the floor, and a table of the cost to a target.

use crate::common::{Expect, PARTS, SMALL, json_lines, pruw, run_small};

#[test]
fn the_sparse_baseline_sends_the_largest_values_and_with_all_of_them_is_plain() {
    for model in ["", PARTS, "protocol.prove_bound=true"] {
        let [whole, plain] = ["plain-top-r; protocol.write_fraction=1", "plain"]
            .map(|scheme| run_small(&format!("{model}; protocol.scheme={scheme}")).model_sha256);
        assert_eq!(whole, plain, "{model}");
    }

    let folder = tempfile::tempdir().unwrap();
    let first_delta = |scheme: &str| {
        let words = format!("run {scheme} --json --transcript 1 --out {scheme}");
        let keys = format!("{SMALL}; rounds=1; users.per_round=1");
        let summary: pruw::Summary = pruw(folder.path(), &words, &keys).exits(0).json();
        let secrets = json_lines(folder.path().join(scheme).join("transcript/secrets.jsonl"));
        let size = |value: &serde_json::Value| {
            value.as_u64().unwrap().min(2_147_483_647 - value.as_u64().unwrap())
        };
        let mut sizes: Vec<u64> =
            secrets[0]["delta"].as_array().unwrap().iter().map(size).collect();
        sizes.sort_by(|a, b| b.cmp(a));
        (sizes, summary.bytes.up)
    };
    let ((sparse, bytes), (dense, _)) = (first_delta("plain-top-r"), first_delta("plain"));
    assert_eq!((&sparse[..6], sparse[6]), (&dense[..6], 0));
    // The submodel, six values, and six positions of six bits.
    assert_eq!(bytes, 4 + 6 * 4 + 5);
}
