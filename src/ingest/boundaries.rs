//! Outlines and their attributes, from GeoJSON or a shapefile.

use std::path::Path;

use anyhow::{Context, Result, anyhow, bail};
use serde_json::Value;
use shapefile::Shape;
use shapefile::dbase::FieldValue;

use super::records::Records;
use super::table::Record;
use super::text;
use crate::geography::Point;

/// An area's rings. A lone point is one ring of one corner.
pub type Outline = Vec<Vec<Point>>;

/// Features are numbered from 1 where a table has lines.
pub fn geojson(path: &Path) -> Result<(Records, Vec<Outline>)> {
    let (text, _) = text::decode(text::read(path)?, None)?;
    let document: Value = serde_json::from_str(&text).context("it is not valid JSON; export it again")?;
    let features = document["features"].as_array().context("it has no features; use a FeatureCollection")?;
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
    Ok((table.finish(path), outlines))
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

pub fn shapefile(path: &Path) -> Result<(Records, Vec<Outline>)> {
    crate::panics::contain(|| read_shapefile(path)).map_err(|_| anyhow!("it is damaged; export it again"))?
}

fn read_shapefile(path: &Path) -> Result<(Records, Vec<Outline>)> {
    let beside = |extension: &str| {
        let upper = path.with_extension(extension.to_uppercase());
        if upper.exists() { upper } else { path.with_extension(extension) }
    };
    let shapes = shapefile::ShapeReader::new(std::io::Cursor::new(text::read(path)?))
        .and_then(shapefile::ShapeReader::read)
        .context("it is damaged or not a shapefile; export it again")?;
    let attributes =
        text::read(&beside("dbf")).context("its attributes must lie beside it in a .dbf file")?;
    let declared = std::fs::read_to_string(beside("cpg")).unwrap_or_default();
    let encoding = [declared.trim().to_string(), format!("windows-{}", declared.trim())]
        .iter()
        .find_map(|label| encoding_rs::Encoding::for_label(label.as_bytes()))
        .unwrap_or_else(|| {
            let header_length =
                attributes.get(8..10).map_or(0, |b| usize::from(u16::from_le_bytes([b[0], b[1]])));
            let is_utf8 = std::str::from_utf8(attributes.get(header_length..).unwrap_or(&[])).is_ok();
            if is_utf8 { encoding_rs::UTF_8 } else { encoding_rs::WINDOWS_1252 }
        });
    let encoding = shapefile::dbase::encoding::EncodingRs::from(encoding);
    let damaged = "its .dbf file is damaged; export it again";
    let mut reader = shapefile::dbase::ReaderBuilder::new()
        .with_encoding(encoding)
        .build(std::io::Cursor::new(attributes))
        .context(damaged)?;
    let names: Vec<String> = reader.fields().iter().map(|field| field.name().to_string()).collect();
    let mut table = Attributes::default();
    for record in reader.read().context(damaged)? {
        table.push(names.iter().filter_map(|name| Some((name.clone(), field_text(record.get(name)?)))));
    }
    if table.rows.len() != shapes.len() {
        bail!("it has {} shapes but {} rows of attributes; export it again", shapes.len(), table.rows.len());
    }
    Ok((table.finish(path), shapes.iter().map(outline).collect()))
}

fn field_text(value: &FieldValue) -> String {
    match value {
        FieldValue::Character(Some(text)) | FieldValue::Memo(text) => text.clone(),
        FieldValue::Numeric(Some(number)) | FieldValue::Double(number) => number.to_string(),
        FieldValue::Float(Some(number)) => number.to_string(),
        FieldValue::Integer(number) => number.to_string(),
        _ => String::new(),
    }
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
        self.rows.push(Record { line: self.rows.len() + 1, fields });
    }

    fn finish(self, path: &Path) -> Records {
        Records::new(path.display().to_string(), self.header, self.rows)
    }
}
