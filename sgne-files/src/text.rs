//! From the bytes of a file to clean text. Every reader starts here.

use std::borrow::Cow;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Checked, Error, Fault};
use crate::limits::FILE_BYTES;

/// How files that are often mistaken for text begin, and what to do with them.
const SIGNATURES: [(&[u8], &str); 5] = [
    (b"PK\x03\x04", "a spreadsheet or a zip archive; save it as CSV or unpack it"),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook; save it as CSV"),
    (b"\x1f\x8b", "compressed with gzip; unpack it"),
    (b"\xff\xfe\0\0", "in UTF-32; save it as UTF-8"),
    (b"\0\0\xfe\xff", "in UTF-32; save it as UTF-8"),
];

/// The text of a file, without a byte-order mark and with `\n` for every line end.
pub(crate) fn read(path: &Path) -> Result<String, Error> {
    let failed = |cause| Error::Read { path: path.to_owned(), cause };
    let in_file = |fault: Fault| fault.in_file(path.display());
    let file = File::open(path).map_err(failed)?;
    check_size(file.metadata().map_err(failed)?.len()).map_err(in_file)?;
    // A pipe has no size to ask for, so the read is bounded too.
    let mut bytes = Vec::new();
    let mut bounded = file.take(FILE_BYTES as u64 + 1);
    bounded.read_to_end(&mut bytes).map_err(failed)?;
    check_size(bytes.len() as u64).map_err(in_file)?;
    let text = decode(&bytes).and_then(|text| tidy(&text));
    text.map_err(in_file)
}

/// Text that is already decoded, in the form that [`read`] gives.
pub(crate) fn clean(text: &str) -> Checked<String> {
    check_size(text.len() as u64)?;
    tidy(text)
}

fn tidy(text: &str) -> Checked<String> {
    // Old DOS programs end a file with Ctrl-Z.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\x1a');
    if text.trim().is_empty() {
        return Err(Fault::new("the file is empty"));
    }
    if text.contains('\0') {
        return Err(Fault::new("this is not a text file: it holds zero bytes"));
    }
    if !text.contains('\r') {
        return Ok(text.into());
    }
    // Python on Windows doubles the carriage return of a CSV file opened in text mode.
    let text = text.replace("\r\r\n", "\n").replace("\r\n", "\n");
    Ok(text.replace('\r', "\n"))
}

fn check_size(bytes: u64) -> Checked {
    if bytes > FILE_BYTES as u64 {
        let limit = FILE_BYTES >> 20;
        return Err(Fault::new(format!("the file is larger than the limit of {limit} MiB")));
    }
    Ok(())
}

fn decode(bytes: &[u8]) -> Checked<Cow<'_, str>> {
    if let Some((_, advice)) = SIGNATURES.iter().find(|(start, _)| bytes.starts_with(start)) {
        return Err(Fault::new(format!("the file is {advice}")));
    }
    let Some((encoding, mark)) = Encoding::for_bom(bytes).or_else(|| unmarked_utf16(bytes)) else {
        return utf8_or_windows_1252(bytes);
    };
    let (text, broken) = encoding.decode_without_bom_handling(&bytes[mark..]);
    if broken {
        let before = text.split('\u{fffd}').next().unwrap_or_default();
        let cause = format!("the file starts as {} but is not valid here", encoding.name());
        return Err(Fault::on_line(line_after(before.as_bytes()), cause));
    }
    Ok(text)
}

/// Digits and punctuation in UTF-16 leave most of the even or the odd bytes zero.
fn unmarked_utf16(bytes: &[u8]) -> Option<(&'static Encoding, usize)> {
    let pairs = || bytes.chunks_exact(2).take(512);
    let mostly_zero = |side: usize| {
        let lone_zero = |pair: &&[u8]| pair[side] == 0 && pair[1 - side] != 0;
        2 * pairs().filter(lone_zero).count() > pairs().count()
    };
    [(UTF_16LE, 1), (UTF_16BE, 0)].into_iter().find(|&(_, side)| mostly_zero(side)).map(|(encoding, _)| (encoding, 0))
}

fn utf8_or_windows_1252(bytes: &[u8]) -> Checked<Cow<'_, str>> {
    let valid = Encoding::utf8_valid_up_to(bytes);
    if valid == bytes.len() {
        return Ok(UTF_8.decode_without_bom_handling(bytes).0);
    }
    let partly_utf8 = bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii());
    if partly_utf8 && !bytes.contains(&0) {
        let cause = "the file mixes UTF-8 with another encoding; save all of it as UTF-8";
        return Err(Fault::on_line(line_after(&bytes[..valid]), cause));
    }
    Ok(WINDOWS_1252.decode_without_bom_handling(bytes).0)
}

fn line_after(before: &[u8]) -> usize {
    1 + before.iter().filter(|&&byte| byte == b'\n').count()
}
