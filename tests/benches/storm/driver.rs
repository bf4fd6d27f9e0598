// Follows generated code. It prints the seconds of `value`, `holds` and `check`, and the value at each point.

fn main() {
    let numbers: Vec<f64> = std::env::args().skip(1).map(|word| word.parse().unwrap()).collect();
    let points: Vec<Params> = numbers
        .chunks(Params::NAMES.len())
        .map(|point| Params::from_array(point.try_into().unwrap()))
        .collect();
    let mut best = [f64::MAX; 3];
    // The functions take turns, so that a busy moment does not favour one.
    for _ in 0..20 {
        let round =
            [seconds(&points, p1::value_unchecked), seconds(&points, p1::holds), seconds(&points, p1::check)];
        best = [0, 1, 2].map(|function| best[function].min(round[function]));
    }
    best.into_iter().chain(points.iter().map(p1::value)).for_each(|number| println!("{number:e}"));
}

#[inline(never)]
fn seconds<T>(points: &[Params], function: impl Fn(&Params) -> T) -> f64 {
    use std::hint::black_box;
    let mut rounds = 1;
    loop {
        let start = std::time::Instant::now();
        (0..rounds).for_each(|_| points.iter().for_each(|p| _ = black_box(function(black_box(p)))));
        match start.elapsed().as_secs_f64() {
            ..0.002 => rounds *= 2,
            spent => return spent / (rounds * points.len()) as f64,
        }
    }
}
