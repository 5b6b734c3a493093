use super::*;

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn products_match_the_dense_ones(a in any_matrix(false)) {
        let (x, y) = (noisy_vector(a.columns()), noisy_vector(a.rows()));
        let ax: Vec<f64> = (0..y.len()).map(|i| (0..x.len()).map(|j| a.entry(i, j) * x[j]).sum()).collect();
        prop_assert!(distance(&product(&a, &x), &ax) < 1e-13);
        let aty: Vec<f64> = (0..x.len()).map(|j| (0..y.len()).map(|i| a.entry(i, j) * y[i]).sum()).collect();
        let mut computed = x;
        a.apply_transpose(&y, &mut computed).unwrap();
        prop_assert!(distance(&computed, &aty) < 1e-13);
    }

    #[test]
    fn transpose_and_faer_copy_hold_the_same_entries(a in any_matrix(false)) {
        let (transpose, copy) = (a.transpose(), a.to_faer());
        prop_assert!(transpose.transpose().same_pattern(&a));
        for (i, j) in (0..a.rows()).flat_map(|i| (0..a.columns()).map(move |j| (i, j))) {
            prop_assert_eq!(transpose.entry(j, i), a.entry(i, j));
            prop_assert_eq!(copy.get(i, j).copied().unwrap_or(0.0), a.entry(i, j));
        }
    }
}

#[test]
fn views_of_rows_address_their_own_blocks() {
    let mut a = BlockMatrix::new(vec![0, 1, 3, 6], vec![0, 1, 3], [vec![0], vec![1, 0, 1], vec![1]]).unwrap();
    assert_eq!(a.stored_entries(), 1 + 2 + 4 + 6);
    let mut views: Vec<BlockRows> = a.split_rows(&[1, 2, 2, 3]);
    assert_eq!([views[0].offset(0, 0), views[0].offset(2, 1), views[2].offset(2, 0)], [None; 3]);
    let (first, second) = (views[0].offset(1, 1).unwrap(), views[2].offset(2, 1).unwrap());
    views[0].values[first + 1] = 7.0;
    views[2].values[second + 3] = 8.0;
    assert_eq!([a.entry(2, 1), a.entry(3, 2), a.entry(9, 9)], [7.0, 8.0, 0.0]);
}

#[test]
fn only_a_subset_of_the_pattern_can_be_added() {
    let mut a = dirichlet(4, 0.0, 0.0);
    let mut mass = BlockMatrix::new(vec![0, 2, 4], vec![0, 2, 4], [vec![], vec![1]]).unwrap();
    mass.block_mut(1, 1).unwrap()[(0, 1)] = 2.0;
    a.add_scaled(3.0, &mass).unwrap();
    assert_eq!([a.entry(2, 3), a.entry(3, 2)], [5.0, -1.0]);
    assert_fails(mass.add_scaled(1.0, &a), "block (0, 0)");
    assert_fails(a.add_scaled(1.0, &dense(4, |_, _| 1.0)), "same blocks");
}

#[test]
fn bad_shapes_are_errors() {
    assert_fails(BlockMatrix::new(vec![], vec![0], []), "row starts");
    assert_fails(BlockMatrix::new(vec![0], vec![0, 2, 1], []), "column starts");
    assert_fails(BlockMatrix::new(vec![0, 1], vec![0, 1], [vec![1]]), "block column 1");
    assert_fails(BlockMatrix::new(vec![0, 1], vec![0, 1], []), "one list");
    assert_fails(BlockMatrix::new(vec![0, 1], vec![0, 1], std::iter::repeat(vec![0])), "one list");
    for size in [1 << 28, usize::MAX] {
        assert_fails(BlockMatrix::new(vec![0, size], vec![0, size], [vec![0]]), "GB");
    }
    assert_fails(dirichlet(4, 0.0, 0.0).apply(&[0.0; 3], &mut [0.0; 4]), "length 3");
}
