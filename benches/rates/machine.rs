//! What one core can do at most.

use std::hint::black_box;

use dg_core::Result;

use crate::in_turns;

pub fn print() -> Result<()> {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
        // SAFETY: the processor has the instructions.
        let seconds = in_turns(10, &mut [|| unsafe { multiply_and_add() }])[0];
        println!("| Multiply-adds in AVX2 | {:.0} GFLOP/s |", (8 * CHAINS * ROUNDS) as f64 * 1e-9 / seconds);
    }
    let (from, mut to) = (vec![1.0; 1 << 25], vec![1.0; 1 << 25]);
    let add = || black_box(&mut to).iter_mut().zip(&from).for_each(|(y, x): (&mut f64, _)| *y += x);
    let seconds = in_turns(10, &mut [add])[0];
    println!("| y += x, beyond the caches | {:.0} GB/s |", (24 * from.len()) as f64 * 1e-9 / seconds);
    Ok(())
}

/// Enough independent sums to hide the latency.
#[cfg(target_arch = "x86_64")]
const CHAINS: usize = 12;
#[cfg(target_arch = "x86_64")]
const ROUNDS: usize = 10_000_000;

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,fma")]
fn multiply_and_add() {
    use std::arch::x86_64::{_mm256_fmadd_pd, _mm256_set1_pd};

    let (factor, mut sums) = black_box((_mm256_set1_pd(0.5), [_mm256_set1_pd(1.0); CHAINS]));
    for _ in 0..ROUNDS {
        for sum in &mut sums {
            *sum = _mm256_fmadd_pd(*sum, factor, factor);
        }
    }
    black_box(sums);
}
