//! An image with a title. It is drawn at twice its size and then reduced, which smooths all edges.

use std::ops::Range;
use std::path::Path;
use std::sync::Once;

use plotters::coord::Shift;
use plotters::prelude::*;

use crate::error::require;
use crate::io::write_file;
use crate::{Error, Result};

/// The points that are drawn along each side of a pixel. All lengths here count those.
pub(super) const SAMPLES: u32 = 2;
pub(super) const FONT: (&str, u32) = ("DejaVu Sans", 28);
pub(super) const MARGIN: u32 = 24;

/// The room for the numbers below an axis, and beside one.
pub(super) const LABELS: [u32; 2] = [80, 130];

const TITLE: u32 = 60;

pub(super) type Area<'a> = DrawingArea<BitMapBackend<'a>, Shift>;
pub(super) type Drawn = std::result::Result<(), Box<dyn std::error::Error>>;

#[derive(Clone, Debug)]
pub(super) struct Canvas {
    /// In pixels.
    pub width: u32,
    pub title: String,
}

impl Default for Canvas {
    fn default() -> Self {
        Self { width: 800, title: String::new() }
    }
}

impl Canvas {
    pub fn drawn_width(&self) -> Result<u32> {
        require!(
            (300..=4000).contains(&self.width),
            "a picture is 300 to 4000 pixels wide, not {}",
            self.width
        );
        Ok(self.width * SAMPLES)
    }

    /// Draws on an area of some height, below the title.
    pub fn write(&self, path: &Path, height: u32, draw: impl FnOnce(&Area) -> Drawn) -> Result<()> {
        static FONTS: Once = Once::new();
        FONTS.call_once(|| {
            _ = plotters::style::register_font(FONT.0, FontStyle::Normal, dejavu::sans::regular())
        });
        let heading = if self.title.is_empty() { 0 } else { TITLE };
        let (width, height) = (self.drawn_width()?, (heading + height).next_multiple_of(SAMPLES));
        let mut drawn = vec![u8::MAX; 3 * width as usize * height as usize];
        let draw = || -> Drawn {
            let (top, rest) = BitMapBackend::with_buffer(&mut drawn, (width, height))
                .into_drawing_area()
                .split_vertically(heading);
            top.margin(MARGIN, 0, 0, 0).titled(&self.title, (FONT.0, 34))?;
            draw(&rest)
        };
        draw().map_err(|cause| Error::File { path: path.into(), cause: cause.to_string() })?;

        let (samples, stride) = (SAMPLES as usize, 3 * width as usize);
        let mut pixels = Vec::new();
        for rows in drawn.chunks(samples * stride) {
            for (pixel, channel) in
                (0..self.width as usize).flat_map(|pixel| (0..3).map(move |channel| (pixel, channel)))
            {
                let sample = |n: usize| {
                    usize::from(rows[n / samples * stride + 3 * (pixel * samples + n % samples) + channel])
                };
                pixels.push(((0..samples * samples).map(sample).sum::<usize>() / (samples * samples)) as u8);
            }
        }
        write_file(path, "png", |file| {
            let mut encoder = png::Encoder::new(file, self.width, height / SAMPLES);
            encoder.set_color(png::ColorType::Rgb);
            let mut writer = encoder.write_header()?;
            writer.write_image_data(&pixels)?;
            Ok(writer.finish()?)
        })
    }
}

/// The range of some finite numbers, widened if they are all equal to round-off.
pub(super) fn span(numbers: impl Iterator<Item = f64>) -> Range<f64> {
    // Within these bounds, the ticks of an axis neither overflow nor underflow.
    let numbers = numbers.filter(|x| x.is_finite()).map(|x| x.clamp(-1e150, 1e150));
    let (low, high) = numbers.fold((f64::MAX, f64::MIN), |(low, high), x| (low.min(x), high.max(x)));
    match low.abs().max(high.abs()) {
        size if low > high || size < 1e-150 => -1.0..1.0,
        size if high - low < 1e-10 * size => low - 0.1 * size..high + 0.1 * size,
        _ => low..high,
    }
}

/// Writes the ticks of a range with as many digits as tell them apart.
pub(super) fn ticks(range: &Range<f64>) -> impl Fn(&f64) -> String + use<> {
    let unit = (range.end - range.start).log10().floor() as i32 - 2;
    let is_plain = (1e-3..1e7).contains(&range.start.abs().max(range.end.abs()));
    move |x| {
        let rounded: f64 = format!("{}e{unit}", (x / 10_f64.powi(unit)).round() + 0.0).parse().unwrap_or(*x);
        if is_plain || rounded == 0.0 { format!("{rounded}") } else { format!("{rounded:e}") }
    }
}
