//! Pictures, checked by the colours of their pixels.

use std::io::Cursor;
use std::path::Path;

use dg_core::Table;
use dg_core::prelude::*;

/// The rows of pixels of the file that is written.
fn drawn(write: impl FnOnce(&Path) -> Result<()>) -> Vec<Vec<[u8; 3]>> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.png");
    write(&path).unwrap();
    let mut reader = png::Decoder::new(Cursor::new(std::fs::read(path).unwrap())).read_info().unwrap();
    let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
    let line = reader.next_frame(&mut bytes).unwrap().line_size;
    bytes.chunks(line).map(|row| row.as_chunks().0.into()).collect()
}

/// The column and the row of each pixel of a colour.
fn places(rows: &[Vec<[u8; 3]>], colour: [u8; 3]) -> Vec<[usize; 2]> {
    let all = (0..rows.len()).flat_map(|row| (0..rows[row].len()).map(move |column| [column, row]));
    all.filter(|&[column, row]| rows[row][column] == colour).collect()
}

fn mean(places: &[[usize; 2]], axis: usize) -> usize {
    places.iter().map(|place| place[axis]).sum::<usize>() / places.len()
}

#[track_caller]
fn assert_refused(result: Result<()>, words: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains(words), "{message:?} lacks {words:?}");
}

#[test]
fn values_are_where_they_belong() -> Result<()> {
    for shape in [Shape::Triangle, Shape::Polygon, Shape::Hexahedron, Shape::Polyhedron] {
        // The plane x + y = 1/2 leaves an eighth of the square, at its lower left.
        let ramp = Coefficient::from_fn(|x| x[0] + x[1] - 0.5);
        let u = Field::project(&Space::dg(&Mesh::unit_box(shape, 2)?, 1)?, ramp)?;
        let rows = drawn(|path| u.picture().range(-1e-3..1e-3).width(400).write(path));
        let [low, high] =
            [0.0, 1.0].map(|end| places(&rows, colorous::VIRIDIS.eval_continuous(end).as_array()));
        assert!((low.len() as f64 / (low.len() + high.len()) as f64 - 0.125).abs() < 0.01, "{shape:?}");
        assert!(mean(&low, 0) < mean(&high, 0) && mean(&low, 1) > mean(&high, 1));
    }
    Ok(())
}

#[test]
fn regions_have_colours_of_their_own() -> Result<()> {
    let mesh = Mesh::unit_box(Shape::Quadrilateral, 2)?.with_region("corner", |x| x.x < 0.5 && x.y < 0.5);
    let rows = drawn(|path| mesh.picture().width(400).title("Régions <1>").write(path));
    let [rest, corner] = [1, 2].map(|index| places(&rows, colorous::PASTEL1[index].as_array()).len() as f64);
    assert!((rest / corner - 3.0).abs() < 0.1);
    Ok(())
}

#[test]
fn a_power_law_is_straight_on_logarithmic_axes() -> Result<()> {
    let mut table = Table::new(["h", "error"]);
    (0..50).try_for_each(|step| table.push([0.9_f64.powi(step), 0.9_f64.powi(3 * step)]))?;
    let rows = drawn(|path| table.plot("h", &["error"])?.logarithmic(true, true).write(path));
    let curve = places(&rows, colorous::CATEGORY10[0].as_array());
    let row_at = |column| mean(&Vec::from_iter(curve.iter().copied().filter(|place| place[0] == column)), 1);
    assert!(row_at(300) > row_at(600) + 100 && (row_at(300) + row_at(600)).abs_diff(2 * row_at(450)) <= 3);
    Ok(())
}

#[test]
fn any_numbers_can_be_plotted() -> Result<()> {
    for values in
        [[0.0, 0.0], [1.0, 1.0 + 1e-15], [1e-320, 1e308], [-1e308, 1e308], [1.0, f64::NAN], [1e-300, 2e-300]]
    {
        let mut table = Table::new(["x"]);
        values.iter().try_for_each(|&value| table.push([value]))?;
        for is_logarithmic in [false, values[1] > 0.0] {
            let plot = table.plot("x", &["x"])?.logarithmic(is_logarithmic, is_logarithmic).width(300);
            assert!(!places(&drawn(|path| plot.write(path)), colorous::CATEGORY10[0].as_array()).is_empty());
        }
    }
    Ok(())
}

#[test]
fn mistakes_are_refused() -> Result<()> {
    let u = Field::project(&Space::dg(&Mesh::unit_box(Shape::Hexahedron, 1)?, 0)?, 1.0)?.named("u");
    let folder = tempfile::tempdir().unwrap();
    let (picture, path) = (|| u.picture().width(300), folder.path().join("a.png"));
    assert_refused(picture().of("p").write(&path), "no \"p\" to draw, but it has [\"u\"]");
    assert_refused(picture().slice([2.0; 3], [0.0, 1.0, 0.0]).write(&path), "misses the mesh");
    assert_refused(picture().slice([0.5; 3], [0.0; 3]).write(&path), "normal that is not zero");
    assert_refused(picture().range(1.0..f64::NAN).write(&path), "not a finite range");
    assert_refused(picture().width(0).write(&path), "300 to 4000");
    assert_refused(picture().write(path.with_extension("jpg")), "must end in .png");
    assert_refused(Table::new(["x"]).plot("x", &["x"])?.write(&path), "would be empty");
    Ok(())
}
