//! k-means on directions, from the matrix of cosines between the points.

use ndarray::{Array2, Axis};
use rand::RngExt;

use crate::streams::{Purpose, Seed};

const RESTARTS: usize = 20;
const MOST_STEPS: usize = 50;

/// A cluster below `count` for each row of `points`.
pub(crate) fn k_means(points: &Array2<f32>, count: usize) -> Vec<usize> {
    let products = points.dot(&points.t());
    let lengths = products.diag().mapv(|square| square.sqrt().max(f32::MIN_POSITIVE.sqrt()));
    let cosines = products / &lengths / lengths.view().insert_axis(Axis(1));
    let mut stream = Seed(0).stream(Purpose::Audit.key());
    let attempts = (0..RESTARTS).map(|_| {
        refine(&cosines, spread_out(&cosines, stream.random_range(0..points.nrows()), count))
    });
    attempts.max_by(|a, b| a.0.total_cmp(&b.0)).expect("there is a restart").1
}

/// Centres that start from `first`, each the point least like those before it. A centre is a column
/// of weights over the points.
fn spread_out(cosines: &Array2<f32>, first: usize, count: usize) -> Array2<f32> {
    let mut centres = Array2::zeros((cosines.nrows(), count));
    let (mut likeness, mut next) = (vec![f32::NEG_INFINITY; cosines.nrows()], first);
    for centre in 0..count {
        centres[[next, centre]] = 1.0;
        likeness
            .iter_mut()
            .zip(cosines.row(next))
            .for_each(|(most, &cosine)| *most = most.max(cosine));
        next = (0..likeness.len())
            .min_by(|&a, &b| likeness[a].total_cmp(&likeness[b]))
            .unwrap_or(first);
    }
    centres
}

/// Lloyd's steps. Returns the total likeness of points to their centres, and their clusters.
fn refine(cosines: &Array2<f32>, mut centres: Array2<f32>) -> (f32, Vec<usize>) {
    let (mut fit, mut clusters) = (0.0, Vec::new());
    for _ in 0..MOST_STEPS {
        let products = cosines.dot(&centres);
        let lengths =
            (&products * &centres).sum_axis(Axis(0)).mapv(|square| square.max(1e-12).sqrt());
        let likeness = products / &lengths;
        let nearest: Vec<usize> =
            likeness.outer_iter().map(|row| crate::largest::largest(&row.to_vec(), 1)[0]).collect();
        fit = nearest.iter().enumerate().map(|(point, &cluster)| likeness[[point, cluster]]).sum();
        if nearest == clusters {
            break;
        }
        centres = Array2::from_shape_fn(centres.dim(), |(point, cluster)| {
            f32::from(nearest[point] == cluster)
        });
        clusters = nearest;
    }
    (fit, clusters)
}
