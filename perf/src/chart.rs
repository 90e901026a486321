//! Draws the scan benchmark as SVG.

use std::fmt::Write;

const COLOURS: [&str; 5] = ["#0b6e4f", "#52b788", "#8d99ae", "#b8c0cc", "#5c677d"];

/// A group of bars for each shape: each program's speed in MB/s.
pub fn draw(programs: &[&str], groups: &[(String, Vec<f64>)]) -> String {
    const BAR: usize = 15;
    let most = groups
        .iter()
        .flat_map(|(_, speeds)| speeds)
        .fold(1.0, |most: f64, &speed| most.max(speed));
    let group_height = BAR * programs.len() + 14;
    let height = 44 + group_height * groups.len();
    let mut svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"760\" height=\"{height}\" font-family=\"sans-serif\" font-size=\"11\">\n\
         <rect width=\"760\" height=\"{height}\" fill=\"white\"/>\n\
         <text x=\"10\" y=\"22\" font-size=\"14\">MB/s on a query with a value predicate, whole process; longer is faster</text>\n"
    );
    for (group, (shape, speeds)) in groups.iter().enumerate() {
        let top = 38 + group * group_height;
        _ = writeln!(
            svg,
            "<text x=\"10\" y=\"{}\" font-size=\"13\">{shape}</text>",
            top + group_height / 2
        );
        for (bar, ((program, speed), colour)) in programs
            .iter()
            .zip(speeds)
            .zip(COLOURS.iter().cycle())
            .enumerate()
        {
            let y = top + bar * BAR;
            let width = speed / most * 490.0;
            _ = writeln!(
                svg,
                "<rect x=\"85\" y=\"{y}\" width=\"{width:.0}\" height=\"{}\" fill=\"{colour}\"/>",
                BAR - 2
            );
            _ = writeln!(
                svg,
                "<text x=\"{:.0}\" y=\"{}\">{speed:.0}  {program}</text>",
                90.0 + width,
                y + 10
            );
        }
    }
    svg + "</svg>\n"
}
