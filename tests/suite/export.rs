//! `model.safetensors` names nobody.

use crate::common::{Expect, Export, chance, pruw};

/// Eight visits of each of so many `patients`. Each has one clinic, and `drug` goes with neither.
fn exported(patients: usize, keys: &str) -> (Export, String) {
    let row = |visit: usize| {
        let (patient, x) = (visit % patients, chance(visit));
        let drug = (chance(visit + 9000) * 90.0) as usize;
        format!(
            "Person{patient}x,p{patient}@example.org,clinic{},remedy{drug},{x:.4},{}\n",
            patient % 3,
            x > 0.5
        )
    };
    let folder = tempfile::tempdir().unwrap();
    let table =
        "name,mail,clinic,drug,x,y\n".to_owned() + &String::from_iter((0..8 * patients).map(row));
    std::fs::write(folder.path().join("visits.csv"), table).unwrap();
    let log = pruw(
        folder.path(),
        "run --out out",
        &format!("data.path=visits.csv; rounds=1; data.label=y; {keys}"),
    )
    .exits(0)
    .stderr;
    (Export::of_run(folder.path().join("out")), log)
}

#[test]
fn ids_that_go_with_one_submodel_or_one_user_are_left_out() {
    for (patients, keys) in [
        (150, "data.submodel=clinic"),
        (24, "data.submodel=clinic"),
        (150, "data.user=name"),
        (6, "data.user=mail"),
    ] {
        let (export, log) = exported(patients, keys);
        let about = export.about().to_string();
        assert!(!about.contains("example") && !about.contains("Person"), "{keys}: {about}");
        assert!(log.contains("left out, since its ids"), "{log}");
    }
}

#[test]
fn other_ids_are_inputs_whose_names_are_in_the_file_of_users() {
    let (export, _) = exported(150, "data.ignore=name");
    assert!(!export.model_mentions("example") && !export.model_mentions("remedy"));
    assert!(export.model_mentions("clinic2"));
    let about = export.about();
    let of_mail =
        about["features"].as_array().unwrap().iter().filter(|feature| feature["column"] == "mail");
    let ids =
        Vec::from_iter(of_mail.map(|feature| {
            about["ids"][feature["id"].as_u64().unwrap() as usize].as_str().unwrap()
        }));
    assert!(ids.len() == 150 && ids.iter().all(|id| id.ends_with("@example.org")), "{ids:?}");
}

#[test]
fn a_column_that_is_vouched_for_is_exported_as_it_is() {
    for key in ["data.keep", "data.categorical"] {
        let (export, _) = exported(150, &format!("data.submodel=clinic; {key}=mail"));
        assert!(export.model_mentions("p7@example.org") && !export.model_mentions("Person"));
    }
}

#[test]
fn local_tensors_and_their_users_are_in_the_file_of_users() {
    let (export, _) =
        exported(150, "data.submodel=clinic; data.user=name; model.local=layer1.bias");
    assert!(
        ["Person", "local/", "local_users", "user_submodels"]
            .iter()
            .all(|text| !export.model_mentions(text))
    );
    assert_eq!(export.about()["users"].as_array().unwrap().len(), 150);
    assert!(export.floats("local/layer1.bias").iter().any(|&bias| bias != 0.0));
}
