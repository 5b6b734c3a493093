//! Columns of a table as curves.

use std::ops::Range;
use std::path::Path;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, ValueFormatter};
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;

use super::canvas::{Canvas, FONT, LABELS, MARGIN, span, ticks};
use super::scales::rgb;
use crate::error::require;
use crate::io::Table;
use crate::{Convergence, Result};

/// Up to this many points of a curve are marked.
const MARKED: usize = 30;

/// Curves over one axis. [`Table::plot`] and [`Convergence::plot`] make it.
#[derive(Clone, Debug)]
#[must_use]
pub struct Plot {
    across: (String, Vec<f64>),
    curves: Vec<(String, Vec<f64>)>,
    is_logarithmic: [bool; 2],
    canvas: Canvas,
}

impl Table {
    /// Some columns over another. A curve has a gap where a value is missing.
    pub fn plot(&self, across: &str, curves: &[&str]) -> Result<Plot> {
        let column = |name: &&str| Ok((name.to_string(), self.column(name)?));
        let curves = curves.iter().map(column).collect::<Result<_>>()?;
        Ok(Plot { across: column(&across)?, curves, is_logarithmic: [false; 2], canvas: Canvas::default() })
    }
}

impl Convergence {
    /// The errors over h on logarithmic axes, with their last orders.
    pub fn plot(&self) -> Result<Plot> {
        let table = self.table();
        let errors: Vec<_> = table.names()[2..].iter().step_by(2).map(String::as_str).collect();
        let mut plot = table.plot("h", &errors)?.logarithmic(true, true);
        for (name, _) in &mut plot.curves {
            *name = format!("{name}, order {:.2}", self.order(name).unwrap_or(f64::NAN));
        }
        Ok(plot)
    }
}

impl Plot {
    /// Makes the axes logarithmic. Values that are not positive are then missing.
    pub fn logarithmic(self, across: bool, up: bool) -> Self {
        Self { is_logarithmic: [across, up], ..self }
    }

    /// Sets the text above the plot.
    pub fn title(mut self, title: &str) -> Self {
        self.canvas.title = title.into();
        self
    }

    /// Sets the width in pixels, which is 800 by default.
    pub fn width(mut self, pixels: u32) -> Self {
        self.canvas.width = pixels;
        self
    }

    /// Writes a `.png` file.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        let scaled = |axis: usize, x: f64| if self.is_logarithmic[axis] { x.log10() } else { x };
        let points = |values: &[f64]| {
            Vec::from_iter(self.across.1.iter().zip(values).map(|(&x, &y)| (scaled(0, x), scaled(1, y))))
        };
        let curves: Vec<_> = self.curves.iter().map(|(name, values)| (name, points(values))).collect();
        let is_shown = |&(x, y): &(f64, f64)| x.is_finite() && y.is_finite();
        let shown = || curves.iter().flat_map(|(_, points)| points).copied().filter(is_shown);
        require!(
            shown().next().is_some(),
            "the plot would be empty: no point is finite, and positive on a logarithmic axis"
        );
        let across = Axis::new(span(shown().map(|point| point.0)), self.is_logarithmic[0]);
        let up = Axis::new(span(shown().map(|point| point.1)), self.is_logarithmic[1]);

        self.canvas.write(path.as_ref(), self.canvas.drawn_width()? * 2 / 3, |area| {
            let mut chart = ChartBuilder::on(area);
            chart
                .margin(MARGIN)
                .margin_right(2 * MARGIN)
                .x_label_area_size(LABELS[0])
                .y_label_area_size(LABELS[1]);
            let mut chart = chart.build_cartesian_2d(across, up)?;
            let mut axes = chart.configure_mesh();
            axes.label_style(FONT)
                .axis_desc_style(FONT)
                .axis_style(BLACK.stroke_width(2))
                .x_desc(&self.across.0);
            axes.x_labels(self.canvas.width as usize / 80).y_labels(self.canvas.width as usize / 80);
            axes.light_line_style(TRANSPARENT).bold_line_style(BLACK.mix(0.15).stroke_width(2)).draw()?;
            for ((name, points), colour) in curves.iter().zip(colorous::CATEGORY10.iter().cycle()) {
                let pen = rgb(*colour).stroke_width(4);
                let runs = || points.split(|point| !is_shown(point));
                let sample = move |(x, y)| PathElement::new([(x - 10, y), (x + 30, y)], pen);
                chart.draw_series(runs().map(|run| PathElement::new(run, pen)))?.label(*name).legend(sample);
                let marked = runs().filter(|run| points.len() <= MARKED || run.len() == 1).flatten();
                chart.draw_series(marked.map(|&point| Circle::new(point, 9, pen.filled())))?;
            }
            // The legend goes into the corner that has the fewest points.
            let (across, up) = (chart.x_range(), chart.y_range());
            let is_near = |x: f64, range: &Range<f64>, end: f64| {
                ((x - range.start) / (range.end - range.start) - end).abs() < 0.3
            };
            use SeriesLabelPosition::{LowerLeft, LowerRight, UpperLeft, UpperRight};
            let corners = [
                (UpperRight, 1.0, 1.0),
                (UpperLeft, 0.0, 1.0),
                (LowerRight, 1.0, 0.0),
                (LowerLeft, 0.0, 0.0),
            ];
            let crowd = |&(_, a, b): &(_, f64, f64)| {
                shown().filter(|&(x, y)| is_near(x, &across, a) && is_near(y, &up, b)).count()
            };
            let corner = corners.into_iter().min_by_key(crowd).map_or(UpperRight, |corner| corner.0);
            let mut legend = chart.configure_series_labels();
            legend
                .position(corner)
                .margin(MARGIN)
                .legend_area_size(44)
                .label_font(FONT)
                .background_style(WHITE.mix(0.8));
            Ok(legend.draw()?)
        })
    }
}

/// A linear axis, of the numbers or of their logarithms.
struct Axis {
    linear: RangedCoordf64,
    is_logarithmic: bool,
}

impl Axis {
    fn new(range: Range<f64>, is_logarithmic: bool) -> Self {
        let margin = 0.04 * (range.end - range.start);
        Self { linear: (range.start - margin..range.end + margin).into(), is_logarithmic }
    }

    /// The numbers at the ends of a logarithmic axis.
    fn powers(&self) -> Range<f64> {
        span([self.range().start, self.range().end].into_iter().map(|x| 10_f64.powf(x)))
    }

    fn decades(&self) -> f64 {
        self.range().end - self.range().start
    }
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, limits: (i32, i32)) -> i32 {
        self.linear.map(&value.clamp(self.range().start, self.range().end), limits)
    }

    /// Whole powers of ten, with their doubles and fivefolds if there is room, or else even steps.
    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        let (range, most) = (self.range(), hint.max_num_points());
        let mut points: Vec<f64> = match self.decades() {
            _ if !self.is_logarithmic => return self.linear.key_points(hint),
            ..0.8 => {
                RangedCoordf64::from(self.powers()).key_points(most / 2).into_iter().map(f64::log10).collect()
            }
            ..2.5 => (0..4)
                .flat_map(|step| {
                    [1.0, 2.0, 5.0].map(|x: f64| range.start.floor() + f64::from(step) + x.log10())
                })
                .collect(),
            _ => self.linear.key_points(hint).into_iter().filter(|x| (x - x.round()).abs() < 1e-6).collect(),
        };
        points.retain(|point| range.contains(point));
        points
    }

    fn range(&self) -> Range<f64> {
        self.linear.range()
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, value: &f64) -> String {
        match self.decades() {
            _ if !self.is_logarithmic => ticks(&self.range())(value),
            ..0.8 => ticks(&self.powers())(&10_f64.powf(*value)),
            _ => format!("{:.0e}", 10_f64.powf(*value)),
        }
    }
}
