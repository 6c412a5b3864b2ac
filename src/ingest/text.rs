//! From a file's bytes to text: size, compression and encoding.

use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::limits;

/// A file's bytes, unpacked if it is gzip.
pub fn read(path: &Path) -> Result<Vec<u8>> {
    let metadata = std::fs::metadata(path).context("cannot read it")?;
    ensure!(!metadata.is_dir(), "it is a folder; name a file");
    let too_large = || format!("it is larger than the limit of {} MB; split it", limits::BYTES >> 20);
    ensure!(metadata.len() <= limits::BYTES, too_large());
    let mut bytes = Vec::with_capacity(metadata.len() as usize + 1);
    let file = std::fs::File::open(path).context("cannot read it")?;
    file.take(limits::BYTES + 1).read_to_end(&mut bytes).context("cannot read it")?;
    if bytes.starts_with(&[0x1f, 0x8b]) {
        let unpack = || flate2::read::MultiGzDecoder::new(&bytes[..]).take(limits::BYTES + 1);
        // Measuring first refuses a bomb without holding it in memory.
        let size = std::io::copy(&mut unpack(), &mut std::io::sink())
            .context("its gzip data is damaged or cut short; send it again")?;
        ensure!(size <= limits::BYTES, "unpacked, {}", too_large());
        let mut unpacked = Vec::with_capacity(size as usize);
        unpack().read_to_end(&mut unpacked)?;
        bytes = unpacked;
    }
    ensure!(bytes.len() as u64 <= limits::BYTES, too_large());
    Ok(bytes)
}

/// Text with plain line feeds, and the name of the encoding that it was in.
pub fn decode(bytes: Vec<u8>, declared: Option<&str>) -> Result<(String, &'static str)> {
    let (encoding, mark) = Encoding::for_bom(&bytes)
        .or_else(|| Some((Encoding::for_label(declared?.as_bytes())?, 0)))
        .unwrap_or_else(|| (guess(&bytes), 0));
    let mut text = match encoding == UTF_8 {
        true => String::from_utf8(bytes).unwrap_or_else(|error| mixed(error.as_bytes())),
        false => (encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]))
            .ok_or_else(|| anyhow!("it is not valid {}; set `encoding`, or send it again", encoding.name()))?
            .into_owned(),
    };
    // DOS tools end a file with Ctrl-Z, and some transfers pad it.
    text.truncate(text.trim_end_matches(['\u{1a}', '\0']).len());
    ensure!(
        !text.contains('\0'),
        "it is not text or a workbook; save it as CSV, xlsx, xls or ods, plain or gzipped"
    );
    if text.contains('\u{feff}') {
        text.retain(|c| c != '\u{feff}');
    }
    Ok((if text.contains('\r') { line_feeds(text)? } else { text }, encoding.name()))
}

fn line_feeds(text: String) -> Result<String> {
    let mut bytes = text.into_bytes();
    let mut after_return = false;
    bytes.retain_mut(|byte| {
        let repeated = after_return && *byte == b'\n';
        after_return = *byte == b'\r';
        *byte = if after_return { b'\n' } else { *byte };
        !repeated
    });
    Ok(String::from_utf8(bytes)?)
}

/// UTF-8 in which some bytes are Windows-1252, as when two exports were joined.
fn mixed(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text += chunk.valid();
        text += &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0;
    }
    text
}

fn guess(bytes: &[u8]) -> &'static Encoding {
    let start = &bytes[..bytes.len().min(4096)];
    let zeros = |parity: usize| start.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    if zeros(0).max(zeros(1)) > start.len() / 8 {
        return if zeros(1) > zeros(0) { UTF_16LE } else { UTF_16BE };
    }
    if std::str::from_utf8(bytes).is_ok() {
        return UTF_8;
    }
    let (mut valid, mut invalid) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        valid += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        invalid += chunk.invalid().len();
    }
    if valid >= invalid {
        return UTF_8;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    let foreign = bytes.split_inclusive(|&byte| byte == b'\n').filter(|line| !line.is_ascii());
    for line in foreign.take(5000) {
        detector.feed(&line[..line.len().min(1 << 16)], false);
    }
    detector.feed(b"\n", true);
    detector.guess(None, Utf8Detection::Deny)
}
