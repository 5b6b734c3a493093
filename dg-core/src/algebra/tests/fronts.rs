//! Factorizations that are large enough to have a tree, delayed pivots and tiles.

use super::*;

/// A grid of blocks that couples neighbours along the axes for which `couples(from, to)`.
pub(super) fn grid(
    sides: [usize; 3],
    size: impl Fn(usize) -> usize,
    couples: fn(usize, usize) -> bool,
) -> BlockMatrix {
    let (count, steps) = (sides.iter().product(), [1, sides[0], sides[0] * sides[1]]);
    let mut starts = vec![0];
    (0..count).for_each(|i| starts.push(starts[i] + size(i)));
    let row = |i: usize| {
        let along = |(step, side): (usize, usize)| {
            [
                (!(i / step).is_multiple_of(side)).then(|| i - step),
                (i / step % side + 1 < side).then(|| i + step),
            ]
        };
        steps.into_iter().zip(sides).flat_map(along).flatten().filter(|&j| couples(i, j)).chain([i]).collect()
    };
    BlockMatrix::new(starts.clone(), starts, (0..count).map(row)).unwrap()
}

fn symmetric_noise(i: usize, j: usize) -> f64 {
    noise(i.min(j) * 7919 + i.max(j))
}

/// Solves with A and with Aᵀ.
#[track_caller]
fn solved(a: &BlockMatrix) -> Factorization {
    let (inverse, exact) = (Factorization::new(a).unwrap(), noisy_vector(a.rows()));
    let tolerance = 1e-14 * inverse.condition().max(10.0);
    assert!(distance(&product(&inverse, &product(a, &exact)), &exact) < tolerance, "{inverse:?}");
    let mut x = vec![0.0; a.rows()];
    inverse.apply_transpose(&product(&a.transpose(), &exact), &mut x).unwrap();
    assert!(distance(&x, &exact) < tolerance && tolerance < 1e-5, "{inverse:?}");
    inverse
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 16, ..seeded() })]

    #[test]
    fn the_prediction_is_exact_without_delays(sides in [1..9usize, 1..9usize, 1..5usize], seed in 0..99usize) {
        let size = |i: usize| (4.0 + 4.0 * noise(seed + i)) as usize;
        let a = dominant(&grid(sides, size, |_, _| true).map(|i, j, _| symmetric_noise(i, j)));
        let inverse = solved(&a);
        prop_assert!(inverse.is_cholesky());
        prop_assert_eq!(inverse.stored_entries() as f64, Factorization::cost(&a, true).unwrap().entries);

        let upwind = dominant(&grid(sides, size, |i, j| j < i).map(|i, j, _| noise(3 * i + j)));
        let inverse = solved(&upwind);
        let cost = Factorization::cost(&upwind, inverse.is_cholesky()).unwrap();
        prop_assert_eq!(inverse.stored_entries() as f64, cost.entries);
    }

    #[test]
    fn pivots_are_found_without_a_useful_diagonal(half in 1..7usize, size in 1..5usize, seed in 0..99usize) {
        let zeros = grid([2 * half, 6, 2], |_| size, |_, _| true);
        for diagonal in [1.0, 1e-3, 0.0] {
            let weight = |i: usize, j: usize| if i / size == j / size { diagonal } else { 1.0 };
            solved(&zeros.map(|i, j, _| weight(i, j) * symmetric_noise(i + seed, j + seed)));
            solved(&zeros.map(|i, j, _| weight(i, j) * noise(seed + 7919 * i + j)));
        }
    }
}

/// Two velocities and a pressure in each cell. The pressure has no entry in its own diagonal block.
pub(super) fn saddle_point(side: usize, viscosity: f64) -> BlockMatrix {
    grid([side, side, 1], |_| 3, |_, _| true).map(|i, j, _| match (i % 3 == 2, j % 3 == 2) {
        (false, false) if i == j => 4.0 * viscosity,
        (false, false) => -viscosity * f64::from(i % 3 == j % 3),
        (true, true) => 0.0,
        _ => f64::from(i / 3 != j / 3) * symmetric_noise(i, j),
    })
}

#[test]
fn a_saddle_point_keeps_its_symmetry_and_shows_its_inertia() {
    for viscosity in [1e-9, 1.0, 1e9] {
        let (a, exact) = (saddle_point(20, viscosity), noisy_vector(1200));
        let inverse = Factorization::new(&a).unwrap();
        assert_eq!(inverse.negative_eigenvalues(), Some(400));
        assert!((inverse.stored_entries() as f64) < 1.5 * Factorization::cost(&a, true).unwrap().entries);
        let unit = |i: usize| if i % 3 == 2 { viscosity } else { 1.0 };
        let x = product(&inverse, &product(&a, &(0..1200).map(|i| unit(i) * exact[i]).collect::<Vec<_>>()));
        assert!((0..1200).all(|i| (x[i] / unit(i) - exact[i]).abs() < 1e-11));
    }
}

#[test]
fn replaced_rows_and_slight_asymmetry_leave_a_matrix_symmetric() {
    let replaced =
        |i: usize, j: usize, value: f64| if i.is_multiple_of(30) { f64::from(i == j) } else { value };
    let a = saddle_point(10, 1.0).map(|i, j, value| replaced(i, j, value * (1.0 + 1e-11 * noise(i))));
    assert_eq!(solved(&a).negative_eigenvalues(), Some(100));
}

#[test]
fn large_fronts_give_the_same_bits_on_any_number_of_threads() {
    let zeros = grid([2, 2, 1], |i| [600, 30, 560, 0][i], |_, _| true);
    for a in [zeros.map(|i, j, _| symmetric_noise(i, j)), zeros.map(|i, j, _| noise(7919 * i + j))] {
        let solve = |threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| product(&solved(&a), &noisy_vector(a.rows())))
        };
        assert!(solve(1) == solve(3));
    }
}

#[test]
fn dissection_bounds_the_work_on_a_cube() {
    // Dissection by planes takes about 10 s³ operations, for s unknowns in a plane.
    let cost = Factorization::cost(&grid([16; 3], |_| 10, |_, _| true), true).unwrap();
    assert!(cost.operations < 10.0 * (10.0 * 256f64).powi(3), "{cost:?}");
}

#[test]
fn tall_trees_and_forests_are_solved() {
    assert!(solved(&dirichlet(200_000, 0.0, 1.0)).is_cholesky());
    solved(&grid([50_000, 1, 1], |_| 2, |_, _| false).map(|i, j, _| if i == j { 3.0 } else { noise(i) }));
}

#[test]
#[cfg(target_os = "linux")]
fn what_cannot_fit_is_refused_beforehand() {
    // A random graph has no small separators, so its factor is nearly dense.
    let (count, size) = (20_000, 40);
    let row = |i: usize| vec![i, (i + 1) % count, (i * 7919) % count, (i * i) % count];
    let starts: Vec<usize> = (0..=count).map(|i| i * size).collect();
    let a = BlockMatrix::new(starts.clone(), starts, (0..count).map(row)).unwrap();
    assert!(Factorization::cost(&a, true).unwrap().bytes > 3e11);
    assert_fails(Factorization::new(&a), "use an iterative solver");
}

#[test]
fn the_tightest_control_group_sets_the_limit() {
    let root = tempfile::tempdir().unwrap();
    let files =
        [("a/b/memory.max", "max"), ("a/memory.max", "700"), ("memory/c/memory.limit_in_bytes", "500")];
    for (file, limit) in files.map(|(file, limit)| (root.path().join(file), limit)) {
        std::fs::create_dir_all(file.parent().unwrap()).unwrap();
        std::fs::write(file, limit).unwrap();
    }
    let limits =
        ["0::/a/b", "3:cpu:/a\n4:memory:/c", ""].map(|groups| memory::group_limit(root.path(), groups));
    assert_eq!(limits, [700.0, 500.0, f64::INFINITY]);
}
