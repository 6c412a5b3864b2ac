//! Prints results as JSON, CSV or GeoJSON, or hands them to the table.

use std::io::{Result, Write};

use serde::Serialize;
use serde_json::{Map as Fields, Value, json};

use super::results::{Place, Results};
use super::{Arguments, table};
use crate::geography::{Area, Map, Point};
use crate::report::csv;

pub fn write(
    out: &mut impl Write,
    results: &Results,
    map: Option<&Map>,
    arguments: &Arguments,
) -> Result<()> {
    let point = |place: Place| json!({"type": "Point", "coordinates": [place.x, place.y]});
    let has_surface = arguments.surface.is_some();
    if arguments.json {
        serde_json::to_writer(&mut *out, results)?;
        writeln!(out)
    } else if arguments.csv && has_surface {
        write_csv(out, &results.surface)
    } else if arguments.csv {
        write_csv(out, &results.areas)
    } else if arguments.geojson && has_surface {
        write_geojson(out, &results.surface, |node| point(node.place))
    } else if arguments.geojson {
        write_geojson(out, &results.areas, |row| match (row.place, map) {
            (Some(place), _) => point(place),
            (None, map) => map.map_or(Value::Null, |map| geometry(&map.areas[row.index])),
        })
    } else {
        table::write(out, results, has_surface)
    }
}

pub fn fields(record: &impl Serialize) -> Fields<String, Value> {
    match json!(record) {
        Value::Object(fields) => fields,
        _ => Fields::new(),
    }
}

/// The rows of a period without a fit lack the model's own columns, so the widest row decides.
pub fn columns(records: &[impl Serialize]) -> Vec<String> {
    let mut all = records.iter().map(fields);
    let first = all.next().unwrap_or_default();
    let is_fitted = |fields: &Fields<String, Value>| fields.get("risk") != Some(&Value::Null);
    let widest = if is_fitted(&first) { first } else { all.find(is_fitted).unwrap_or(first) };
    widest.into_iter().map(|(name, _)| name).collect()
}

fn write_csv(out: &mut impl Write, records: &[impl Serialize]) -> Result<()> {
    let columns = columns(records);
    out.write_all(csv::row(&columns).as_bytes())?;
    for mut fields in records.iter().map(fields) {
        let text = |column: &String| match fields.get_mut(column).map_or(Value::Null, Value::take) {
            Value::Null => String::new(),
            Value::String(text) => text,
            number => number.to_string(),
        };
        out.write_all(csv::row(columns.iter().map(text)).as_bytes())?;
    }
    Ok(())
}

fn write_geojson<T: Serialize>(
    out: &mut impl Write,
    records: &[T],
    geometry: impl Fn(&T) -> Value,
) -> Result<()> {
    write!(out, r#"{{"type":"FeatureCollection","features":["#)?;
    for (i, record) in records.iter().enumerate() {
        let feature = json!({"type": "Feature", "properties": record, "geometry": geometry(record)});
        write!(out, "{}\n{feature}", if i == 0 { "" } else { "," })?;
    }
    writeln!(out, "\n]}}")
}

fn geometry(area: &Area) -> Value {
    match area.centre {
        _ if !area.rings.is_empty() => json!({"type": "MultiPolygon", "coordinates": polygons(&area.rings)}),
        Some(centre) => json!({"type": "Point", "coordinates": centre}),
        None => Value::Null,
    }
}

/// Sorts rings into outlines, each followed by its holes, closed and wound as RFC 7946 asks.
fn polygons(rings: &[Vec<Point>]) -> Vec<Vec<Vec<Point>>> {
    let around: Vec<Vec<usize>> = (0..rings.len())
        .map(|inner| {
            (0..rings.len())
                .filter(|&outer| outer != inner && encloses(&rings[outer], &rings[inner]))
                .collect()
        })
        .collect();
    let wound = |index: usize, anticlockwise: bool| {
        let mut ring = rings[index].clone();
        if ring.first() != ring.last() {
            ring.push(ring[0]);
        }
        let size: f64 =
            ring.windows(2).map(|pair| (pair[0][0] - pair[1][0]) * (pair[0][1] + pair[1][1])).sum();
        if (size > 0.0) != anticlockwise {
            ring.reverse();
        }
        ring
    };
    let polygon = |outer: usize| {
        let is_hole =
            |&inner: &usize| around[inner].len() == around[outer].len() + 1 && around[inner].contains(&outer);
        let holes = (0..rings.len()).filter(is_hole).map(|hole| wound(hole, false));
        std::iter::once(wound(outer, true)).chain(holes).collect()
    };
    (0..rings.len()).filter(|&ring| around[ring].len().is_multiple_of(2)).map(polygon).collect()
}

/// By most of three corners, since a hole may touch its outline at one.
fn encloses(outer: &[Point], inner: &[Point]) -> bool {
    let holds = |&&[x, y]: &&Point| {
        let edges = outer.iter().zip(outer.iter().cycle().skip(1));
        let crosses = |(a, b): &(&Point, &Point)| {
            (a[1] > y) != (b[1] > y) && x < a[0] + (y - a[1]) * (b[0] - a[0]) / (b[1] - a[1])
        };
        edges.filter(crosses).count() % 2 == 1
    };
    inner.iter().step_by((inner.len() / 3).max(1)).take(3).filter(holds).count() >= 2
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lake_is_a_hole_and_an_island_in_it_is_a_polygon() {
        let square = |r: f64| vec![[-r, -r], [r, -r], [r, r], [-r, r], [-r, -r]];
        let lake: Vec<Point> = square(2.0).into_iter().rev().collect();
        let found = polygons(&[square(2.0), square(3.0), square(1.0)]);
        assert_eq!(found, [vec![square(3.0), lake], vec![square(1.0)]]);
    }
}
