//! Peers that evaluate nothing: the two bare token loops, and decompression alone.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::Path;

fn open(path: &Path) -> io::Result<BufReader<File>> {
    File::open(path).map(|file| BufReader::with_capacity(128 << 10, file))
}

pub fn quick_xml(path: &Path) -> io::Result<u64> {
    use quick_xml::events::Event;
    let mut reader = quick_xml::Reader::from_reader(open(path)?);
    let mut buffer = Vec::new();
    let mut elements = 0;
    loop {
        match reader
            .read_event_into(&mut buffer)
            .map_err(io::Error::other)?
        {
            Event::Start(_) | Event::Empty(_) => elements += 1,
            Event::Eof => return Ok(elements),
            _ => {}
        }
        buffer.clear();
    }
}

pub fn xml_rs(path: &Path) -> io::Result<u64> {
    xml::EventReader::new(open(path)?)
        .into_iter()
        .try_fold(0, |elements, event| {
            Ok(elements
                + u64::from(matches!(
                    event.map_err(io::Error::other)?,
                    xml::reader::XmlEvent::StartElement { .. }
                )))
        })
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
pub enum Compression {
    Gzip,
    Bzip2,
    Xz,
    Zstd,
}

pub fn decode(format: Compression, path: &Path) -> io::Result<u64> {
    let archive = open(path)?;
    let decoder: Box<dyn Read> = match format {
        Compression::Gzip => Box::new(flate2::bufread::MultiGzDecoder::new(archive)),
        Compression::Bzip2 => Box::new(bzip2::bufread::MultiBzDecoder::new(archive)),
        Compression::Xz => Box::new(liblzma::bufread::XzDecoder::new_multi_decoder(archive)),
        Compression::Zstd => Box::new(zstd::Decoder::with_buffer(archive)?),
    };
    io::copy(
        &mut BufReader::with_capacity(256 << 10, decoder),
        &mut io::sink(),
    )
}
