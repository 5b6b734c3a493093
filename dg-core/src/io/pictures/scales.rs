//! The axes of a picture, and its scale of colours.

use std::ops::Range;

use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::canvas::{Area, Drawn, FONT, LABELS, MARGIN, span, ticks};
use super::window::Window;

/// The colour of a value that is not finite.
const ALARM: RGBColor = RGBColor(255, 0, 255);

pub(super) fn rgb(colour: colorous::Color) -> RGBColor {
    RGBColor(colour.r, colour.g, colour.b)
}

pub(super) fn shade(value: f64, range: &Range<f64>) -> RGBColor {
    let level = ((value - range.start) / (range.end - range.start)).clamp(0.0, 1.0);
    if value.is_finite() { rgb(colorous::VIRIDIS.eval_continuous(level)) } else { ALARM }
}

pub(super) fn draw_axes(area: &Area, window: &Window, size: [usize; 2]) -> Drawn {
    let [across, up] = window.ranges.clone().map(|range| span([range.start, range.end].into_iter()));
    let (across_ticks, up_ticks) = (ticks(&across), ticks(&up));
    let mut chart = ChartBuilder::on(area)
        .x_label_area_size(LABELS[0])
        .y_label_area_size(LABELS[1])
        .build_cartesian_2d(across, up)?;
    let mut axes = chart.configure_mesh();
    axes.disable_mesh().label_style(FONT).axis_desc_style(FONT).axis_style(BLACK.stroke_width(2));
    axes.x_desc(window.name(0)).x_labels((size[0] / 140).max(2)).x_label_formatter(&across_ticks);
    axes.y_desc(window.name(1)).y_labels((size[1] / 100).max(4)).y_label_formatter(&up_ticks);
    Ok(axes.draw()?)
}

pub(super) fn draw_scale(area: &Area, range: &Range<f64>, label: &str, height: usize) -> Drawn {
    let (left, right, bottom) = (MARGIN as i32, 2 * MARGIN as i32, height as i32 - 1);
    for row in 0..=bottom {
        let value = range.end - (range.end - range.start) * f64::from(row) / f64::from(bottom);
        area.draw(&PathElement::new([(left, row), (right, row)], shade(value, range)))?;
    }
    let (axis, tick) = (RangedCoordf64::from(range.clone()), ticks(range));
    let style = TextStyle::from(FONT).pos(Pos::new(HPos::Left, VPos::Center));
    for value in axis.key_points((height / 100).max(3)) {
        let row = axis.map(&value, (bottom, 0));
        area.draw(&PathElement::new([(right, row), (right + 8, row)], BLACK.stroke_width(2)))?;
        area.draw_text(&tick(&value), &style, (right + 14, row))?;
    }
    Ok(area.draw_text(label, &style, (left, bottom + 56))?)
}
