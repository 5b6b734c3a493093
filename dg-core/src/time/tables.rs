//! The ready implicit methods. All are L-stable.

use std::f64::consts::FRAC_1_SQRT_2;

use super::{RungeKutta, Tableau};
use crate::{Error, Result};

const GAMMA: f64 = 1.0 - FRAC_1_SQRT_2;

impl RungeKutta {
    /// The diagonally implicit method of order 1 to 4: backward Euler, Alexander's two, or the SDIRK4 of
    /// Hairer and Wanner, which can control its error. They suit forms with constraints.
    pub fn dirk(order: usize) -> Result<Self> {
        let a = 0.435866521508459;
        Self::new(match order {
            1 => Tableau::new(&[&[1.0]]),
            2 => Tableau::new(&[&[GAMMA], &[1.0 - GAMMA, GAMMA]]),
            3 => Tableau::new(&[
                &[a],
                &[(1.0 - a) / 2.0, a],
                &[-(6.0 * a * a - 16.0 * a + 1.0) / 4.0, (6.0 * a * a - 20.0 * a + 5.0) / 4.0, a],
            ]),
            4 => Tableau::new(&[
                &[0.25],
                &[0.5, 0.25],
                &[17.0 / 50.0, -1.0 / 25.0, 0.25],
                &[371.0 / 1360.0, -137.0 / 2720.0, 15.0 / 544.0, 0.25],
                &[25.0 / 24.0, -49.0 / 48.0, 125.0 / 16.0, -85.0 / 12.0, 0.25],
            ])
            .embedded(&[59.0 / 48.0, -17.0 / 96.0, 225.0 / 32.0, -85.0 / 12.0], 3),
            _ => return Err(no_order(order)),
        })
    }

    /// The IMEX method of order 1 to 4: those of Ascher, Ruuth and Spiteri, or the ARK4(3)6L of Kennedy and
    /// Carpenter, which can control its error.
    pub fn imex(order: usize) -> Result<Self> {
        let delta = 1.0 - 0.5 / GAMMA;
        let [explicit, implicit] = match order {
            1 => [Tableau::new(&[&[], &[1.0]]), Tableau::new(&[&[], &[0.0, 1.0]])],
            2 => [
                Tableau::new(&[&[], &[GAMMA], &[delta, 1.0 - delta]]),
                Tableau::new(&[&[], &[0.0, GAMMA], &[0.0, 1.0 - GAMMA, GAMMA]]),
            ],
            3 => [
                Tableau::new(&[
                    &[],
                    &[0.5],
                    &[11.0 / 18.0, 1.0 / 18.0],
                    &[5.0 / 6.0, -5.0 / 6.0, 0.5],
                    &[0.25, 1.75, 0.75, -1.75],
                ]),
                Tableau::new(&[
                    &[],
                    &[0.0, 0.5],
                    &[0.0, 1.0 / 6.0, 0.5],
                    &[0.0, -0.5, 0.5, 0.5],
                    &[0.0, 1.5, -1.5, 0.5, 0.5],
                ]),
            ],
            4 => kennedy_carpenter(),
            _ => return Err(no_order(order)),
        };
        Self::additive(explicit, implicit)
    }
}

fn no_order(order: usize) -> Error {
    Error::Invalid(format!("the ready methods have the orders 1 to 4, not {order}"))
}

fn kennedy_carpenter() -> [Tableau; 2] {
    let weights = [82889.0 / 524892.0, 0.0, 15625.0 / 83664.0, 69875.0 / 102672.0, -2260.0 / 8211.0, 0.25];
    let embedded = [
        4586570599.0 / 29645900160.0,
        0.0,
        178811875.0 / 945068544.0,
        814220225.0 / 1159782912.0,
        -3700637.0 / 11593932.0,
        61727.0 / 225920.0,
    ];
    let explicit = Tableau::new(&[
        &[],
        &[0.5],
        &[13861.0 / 62500.0, 6889.0 / 62500.0],
        &[
            -116923316275.0 / 2393684061468.0,
            -2731218467317.0 / 15368042101831.0,
            9408046702089.0 / 11113171139209.0,
        ],
        &[
            -451086348788.0 / 2902428689909.0,
            -2682348792572.0 / 7519795681897.0,
            12662868775082.0 / 11960479115383.0,
            3355817975965.0 / 11060851509271.0,
        ],
        &[
            647845179188.0 / 3216320057751.0,
            73281519250.0 / 8382639484533.0,
            552539513391.0 / 3454668386233.0,
            3354512671639.0 / 8306763924573.0,
            4040.0 / 17871.0,
        ],
    ]);
    let implicit = Tableau::new(&[
        &[],
        &[0.25, 0.25],
        &[8611.0 / 62500.0, -1743.0 / 31250.0, 0.25],
        &[5012029.0 / 34652500.0, -654441.0 / 2922500.0, 174375.0 / 388108.0, 0.25],
        &[
            15267082809.0 / 155376265600.0,
            -71443401.0 / 120774400.0,
            730878875.0 / 902184768.0,
            2285395.0 / 8070912.0,
            0.25,
        ],
        &weights,
    ]);
    [explicit, implicit].map(|table| table.weights(&weights).embedded(&embedded, 3))
}
