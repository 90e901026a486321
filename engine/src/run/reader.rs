//! Pulls a run's input from a reader.

use std::io::{self, Read};
use std::time::Instant;

use xml::reader::XmlEvent;

use super::delivery::Sink;
use super::driver::Run;
use super::frames::Flow;
use super::outlet::proceed;
use crate::error::Result;
use crate::sax::{self, ParserKind, XmlRsReader};

const READ: usize = 128 << 10;
/// The first read is small, so that a small file touches little memory.
const FIRST_READ: usize = 16 << 10;

/// A reader with the parser that reads it.
pub(crate) enum Input<R: Read> {
    Native(R, Vec<u8>),
    XmlRs(Box<XmlRsReader<R>>),
}

/// How a step of reading ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pulled {
    More,
    Ended,
    Stopped,
}

impl Pulled {
    pub(crate) fn or_stopped(self, flow: Flow) -> Pulled {
        if flow == Flow::Stop { Pulled::Stopped } else { self }
    }
}

impl<R: Read> Input<R> {
    pub(crate) fn new(reader: R, options: &sax::Options) -> Input<R> {
        match options.parser {
            ParserKind::Native => Input::Native(reader, vec![0; FIRST_READ]),
            ParserKind::XmlRs => Input::XmlRs(Box::new(XmlRsReader::new(reader, options))),
        }
    }
}

impl Run {
    /// Reads once, and delivers what that settles.
    pub(crate) fn pull<R: Read>(&mut self, input: &mut Input<R>, sink: &mut dyn Sink) -> Result<Pulled> {
        match input {
            Input::Native(reader, buffer) => match reader.read(buffer) {
                Ok(0) => self.end_input(sink).map(|flow| Pulled::Ended.or_stopped(flow)),
                Ok(length) => {
                    sink.arrived(Instant::now());
                    let flow = self.feed(&buffer[..length], sink)?;
                    if length < buffer.len() {
                        sink.idle()?
                    } else {
                        buffer.resize(READ, 0)
                    }
                    Ok(Pulled::More.or_stopped(flow))
                }
                Err(error) => self.read_failed(error, sink).map(|flow| Pulled::More.or_stopped(flow)),
            },
            Input::XmlRs(events) => {
                let event = events.next_event();
                self.totals.bytes = self.totals.bytes.max(events.bytes_read());
                let pulled = self.take_event(event, sink)?;
                if pulled == Pulled::More && events.may_block() {
                    sink.arrived(Instant::now());
                    return self.flush_if_light(sink).and_then(|flow| sink.idle().map(|()| pulled.or_stopped(flow)));
                }
                Ok(pulled)
            }
        }
    }

    pub(crate) fn take_event(&mut self, event: Result<XmlEvent>, sink: &mut dyn Sink) -> Result<Pulled> {
        match event {
            Ok(end @ XmlEvent::EndDocument) => match self.event(&end, sink)? {
                Flow::Stop => Ok(Pulled::Stopped),
                Flow::Continue => self.end_input(sink).map(|flow| Pulled::Ended.or_stopped(flow)),
            },
            Ok(event) => self.event(&event, sink).map(|flow| Pulled::More.or_stopped(flow)),
            Err(error) if self.flush(sink)? == Flow::Continue => Err(error),
            Err(_) => Ok(Pulled::Stopped),
        }
    }

    /// A reader that is interrupted gets all that is settled delivered, and is then asked again. That is how it can
    /// say that it is about to block.
    pub(super) fn read_failed(&mut self, error: io::Error, sink: &mut dyn Sink) -> Result<Flow> {
        let is_pause = error.kind() == io::ErrorKind::Interrupted;
        // Recovery holds good records back until it knows that the input has ended.
        proceed!(if !is_pause && self.setup.reading.recover { self.end_input(sink) } else { self.flush(sink) });
        sink.idle()?;
        if is_pause { Ok(Flow::Continue) } else { Err(error.into()) }
    }

    /// Reads one input to its end, on this thread.
    pub(crate) fn read_all(&mut self, reader: impl Read, sink: &mut dyn Sink) -> Result<Flow> {
        let mut input = Input::new(reader, &self.setup.reading);
        loop {
            match self.pull(&mut input, sink)? {
                Pulled::More => {}
                Pulled::Ended => return Ok(Flow::Continue),
                Pulled::Stopped => return Ok(Flow::Stop),
            }
        }
    }
}
