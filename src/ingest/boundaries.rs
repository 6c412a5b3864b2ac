//! Outlines and their attributes, from GeoJSON or a shapefile.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde_json::Value;
use shapefile::Shape;

use super::content::{self, Content};
use super::formats::dbase;
use super::records::Records;
use super::table::Record;
use super::{limits, text};
use crate::config::Patterns;
use crate::geography::Point;

const NO_ATTRIBUTES: &str = "its attributes must lie beside it in a .dbf file";

/// An area's rings. A lone point is one ring of one corner.
pub type Outline = Vec<Vec<Point>>;

type Outlined = (Records, Vec<Outline>);

/// Features are numbered from 1 where a table has lines. `None` for JSON of another kind.
pub fn geojson(path: &Path) -> Result<Option<Outlined>> {
    let (text, _) = text::decode(content::read(path)?, None)?;
    let document: Value = serde_json::from_str(&text).context("it is not valid JSON; export it again")?;
    let Some(features) = document["features"].as_array() else {
        ensure!(
            document.get("geometry").or(document.get("arcs")).is_none(),
            "it has no features; use a FeatureCollection"
        );
        return Ok(None);
    };
    let mut table = Attributes::default();
    let mut outlines = Vec::new();
    for feature in features {
        let properties = feature["properties"].as_object().into_iter().flatten();
        let id = feature.get("id").filter(|_| feature["properties"].get("id").is_none());
        let pairs =
            id.map(|id| ("id", id)).into_iter().chain(properties.map(|(key, value)| (key.as_str(), value)));
        table.push(pairs.map(|(key, value)| match value {
            Value::String(text) => (key.to_string(), text.clone()),
            Value::Null => (key.to_string(), String::new()),
            other => (key.to_string(), other.to_string()),
        }));
        let mut outline = Vec::new();
        let geometry = &feature["geometry"];
        for part in geometry["geometries"].as_array().map_or(std::slice::from_ref(geometry), Vec::as_slice) {
            gather_rings(&part["coordinates"], &mut outline);
        }
        outlines.push(outline);
    }
    Ok(Some((table.finish(path), outlines)))
}

fn gather_rings(coordinates: &Value, outline: &mut Outline) {
    let point = |value: &Value| Some([value[0].as_f64()?, value[1].as_f64()?]);
    let Some(items) = coordinates.as_array() else { return };
    if let Some(lone) = point(coordinates) {
        outline.push(vec![lone]);
    } else if point(&coordinates[0]).is_some() {
        outline.push(items.iter().filter_map(point).collect());
    } else {
        items.iter().for_each(|item| gather_rings(item, outline));
    }
}

pub fn shapefile(path: &Path) -> Result<Outlined> {
    let upper = path.with_extension("DBF");
    let beside = if upper.exists() { upper } else { path.with_extension("dbf") };
    let attributes = content::read(&beside).context(NO_ATTRIBUTES)?;
    join(path, content::read(path)?, &Content::new(&beside, attributes, &Patterns::default())?)
}

/// `None` for an archive that holds no shapefile.
pub fn zipped_shapefile(path: &Path) -> Result<Option<Outlined>> {
    let bytes = content::read(path)?;
    let Some(mut archive) = content::archive(&bytes)? else { return Ok(None) };
    let layers: Vec<String> =
        archive.files().filter(|name| name.to_lowercase().ends_with(".shp")).cloned().collect();
    let Some(name) = layers.first() else { return Ok(None) };
    ensure!(layers.len() == 1, "it holds several shapefiles; unpack it, and name one");
    let beside =
        archive.find(&Path::new(name).with_extension("dbf").to_string_lossy()).context(NO_ATTRIBUTES)?;
    let attributes = Content::of_member(&mut archive, &beside)?;
    join(path, archive.read(name, limits::BYTES as usize)?, &attributes).map(Some)
}

fn join(path: &Path, shapes: Vec<u8>, attributes: &Content) -> Result<Outlined> {
    let read = || shapefile::ShapeReader::new(std::io::Cursor::new(shapes))?.read();
    let shapes = crate::panics::contain(read).ok().and_then(Result::ok);
    let shapes = shapes.context("it is damaged or not a shapefile; export it again")?;
    let mut table = dbase::read(&attributes.bytes, attributes.code_page).context("its .dbf file")?;
    ensure!(
        table.records == shapes.len(),
        "it has {} shapes but {} rows of attributes; export it again",
        shapes.len(),
        table.records
    );
    let header = table.grid.header.take().unwrap_or_default();
    let rows = table.grid.rows().map(|(line, fields)| Record::new(line, fields.map(String::from).collect()));
    let rows: Vec<Record> = rows.collect();
    let outlines = rows.iter().map(|row| outline(&shapes[row.line - 1])).collect();
    Ok((Records::new(path.display().to_string(), header, rows), outlines))
}

fn outline(shape: &Shape) -> Outline {
    macro_rules! rings {
        ($polygon:expr) => {
            $polygon.rings().iter().map(|ring| ring.points().iter().map(|p| [p.x, p.y]).collect()).collect()
        };
    }
    match shape {
        Shape::Polygon(polygon) => rings!(polygon),
        Shape::PolygonM(polygon) => rings!(polygon),
        Shape::PolygonZ(polygon) => rings!(polygon),
        Shape::Point(point) => vec![vec![[point.x, point.y]]],
        Shape::PointM(point) => vec![vec![[point.x, point.y]]],
        Shape::PointZ(point) => vec![vec![[point.x, point.y]]],
        _ => Vec::new(),
    }
}

#[derive(Default)]
struct Attributes {
    header: Vec<String>,
    rows: Vec<Record>,
}

impl Attributes {
    fn push(&mut self, pairs: impl Iterator<Item = (String, String)>) {
        let mut fields = Vec::new();
        for (key, value) in pairs {
            let column = self.header.iter().position(|name| *name == key).unwrap_or_else(|| {
                self.header.push(key);
                self.header.len() - 1
            });
            fields.resize(fields.len().max(column + 1), String::new());
            fields[column] = value.trim().to_string();
        }
        self.rows.push(Record::new(self.rows.len() + 1, fields));
    }

    fn finish(self, path: &Path) -> Records {
        Records::new(path.display().to_string(), self.header, self.rows)
    }
}
