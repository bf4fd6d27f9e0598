//! Random chains like those of Filieri, Ghezzi and Tamburrelli (2011), and a solver to compare with.

use fastrand::Rng;

/// After its transient states come one that fails and one that succeeds.
pub struct Chain {
    rows: Vec<Vec<(usize, f64)>>,
    /// All but the first edge of each of these states is a parameter.
    variable: Vec<usize>,
}

impl Chain {
    pub fn random(states: usize, edges: usize, variable: usize) -> Self {
        let mut rng = Rng::with_seed(2011);
        let row = |state: usize| {
            let mut targets: Vec<usize> = (0..states).filter(|&other| other != state + 1).collect();
            rng.shuffle(&mut targets);
            // The edge to the next state makes every state reachable, and every walk end.
            targets[0] = state + 1;
            let mut cuts = rng.choose_multiple(1..1_000, edges - 1);
            cuts.extend([0, 1_000]);
            cuts.sort_unstable();
            targets
                .into_iter()
                .zip(cuts.windows(2).map(|pair| f64::from(pair[1] - pair[0]) / 1e3))
                .collect()
        };
        let rows = (0..states - 2).map(row).collect();
        Self { rows, variable: (1..=variable).map(|rank| rank * (states - 3) / variable).collect() }
    }

    pub fn point(&self) -> Vec<f64> {
        self.variable.iter().flat_map(|&state| &self.rows[state][1..]).map(|edge| edge.1).collect()
    }

    pub fn text(&self) -> String {
        let (mut constants, mut commands) = (String::new(), String::new());
        for (state, row) in self.rows.iter().enumerate() {
            let mut weights: Vec<String> = row.iter().map(|edge| edge.1.to_string()).collect();
            if self.variable.contains(&state) {
                weights = (0..row.len()).map(|edge| format!("p{state}_{edge}")).collect();
                constants.extend(weights[1..].iter().map(|name| format!("const double {name};\n")));
                weights[0] = format!("1-{}", weights[1..].join("-"));
            }
            let branches: Vec<String> = weights
                .iter()
                .zip(row)
                .map(|(weight, edge)| format!("{weight} : (s'={})", edge.0))
                .collect();
            commands += &format!("[] s={state} -> {};\n", branches.join(" + "));
        }
        let fail = self.rows.len();
        format!(
            "dtmc\n{constants}module m s : [0..{fail}+1];\n{commands}[] s>={fail} -> true; endmodule\nlabel \"fail\" = s={fail};\n"
        )
    }

    /// The chance of failing, by Gaussian elimination, as a system without pmc would find it at run time.
    pub fn solve(&self) -> f64 {
        let count = self.rows.len();
        let mut matrix = vec![vec![0.0; count + 2]; count];
        for (dense, row) in matrix.iter_mut().zip(&self.rows) {
            row.iter().for_each(|&(target, chance)| dense[(target + 2) % (count + 2)] = chance);
        }
        for state in (1..count).rev() {
            let (pivot, column) = (matrix.remove(state), state + 2);
            for row in matrix.iter_mut().filter(|row| row[column] > 0.0) {
                let factor = row[column] / (1.0 - pivot[column]);
                row.iter_mut()
                    .zip(&pivot[..column])
                    .for_each(|(own, onward)| *own += factor * onward);
            }
        }
        matrix[0][0] / (matrix[0][0] + matrix[0][1])
    }
}
